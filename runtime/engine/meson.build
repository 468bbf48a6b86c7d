modules += static_library('zw-engine', 'blocks.c', 'budget.c', 'check.c', 'context.c', 'crash.c',
  'entities.c', 'history.c', 'holdings.c', 'journal.c', 'main.c', 'memo.c', 'merge.c',
  'optimistic.c', 'output.c', 'probe.c', 'purge.c', 'queue.c', 'random.c', 'rollback.c',
  'schedule.c', 'send.c', 'setup.c', 'sort.c', 'tally.c', 'transcript.c',
  'memo_options.c', kwargs: module_options)
install_headers('include/zerowarp/model.h', subdir: 'zerowarp')
