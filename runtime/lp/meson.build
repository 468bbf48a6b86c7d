modules += static_library('zw-lp', 'attach.c', 'collective.c', 'deadline.c', 'exchange.c', 'input.c', 'stall.c',
  'finish.c', 'idle.c',
  'inbox.c', 'job.c', 'mailbox.c', 'message.c', 'options.c', 'outbox.c', 'prefetch.c',
  'progress.c',
  'result_file.c', 'stats.c', 'stop.c', 'summary.c', 'trace.c', 'units.c', 'world.c',
  kwargs: module_options)
install_headers('include/zerowarp/lp.h', 'include/zerowarp/options.h', subdir: 'zerowarp')
