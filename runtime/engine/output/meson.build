modules += static_library('zw-engine-output',
  'ending.c', 'merge.c', 'output.c',
  kwargs: module_options)
