modules += static_library('zw-lp-job',
  'job.c', 'world.c',
  kwargs: module_options)
