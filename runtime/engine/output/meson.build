modules += static_library('zw-engine-output',
  'ending.c', 'files.c', 'merge.c', 'moments.c', 'output.c', 'rival_writers.c', 'tallies.c',
  kwargs: module_options)
