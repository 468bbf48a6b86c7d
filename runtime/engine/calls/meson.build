modules += static_library('zw-engine-calls',
  'alloc.c', 'context.c', 'handles.c', 'random.c', 'send.c', 'setup.c', 'tally.c', 'timers.c',
  kwargs: module_options)
