modules += static_library('zw-lp-job',
  'descriptors.c', 'job.c', 'neighbours.c', 'ranks.c', 'tables.c', 'world.c',
  kwargs: module_options)
