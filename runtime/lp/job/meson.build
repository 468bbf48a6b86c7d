modules += static_library('zw-lp-job',
  'job.c', 'tables.c', 'world.c',
  kwargs: module_options)
