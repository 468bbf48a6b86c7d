modules += static_library('zw-engine-sync',
  'balance.c', 'direct.c', 'gauge.c', 'meetings.c', 'optimistic.c', 'pace.c', 'pause.c', 'prefetch.c', 'pressure.c',
  'probe.c', 'recovery.c', 'run.c', 'schedule.c', 'survey.c', 'throttle.c',
  kwargs: module_options)
