modules += static_library('zw-engine-sync',
  'direct.c', 'optimistic.c', 'prefetch.c', 'pressure.c', 'probe.c', 'recovery.c', 'run.c', 'schedule.c',
  'throttle.c',
  kwargs: module_options)
