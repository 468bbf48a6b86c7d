modules += static_library('zw-engine-calls',
  'alloc.c', 'context.c', 'handles.c', 'print.c', 'random.c', 'send.c', 'setup.c', 'shared.c',
  'tally.c', 'timers.c',
  kwargs: module_options)
