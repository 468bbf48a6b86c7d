modules += static_library('zw-lp-time',
  'deadline.c', 'exchange.c', 'idle.c', 'stall.c', 'stop.c',
  kwargs: module_options)
