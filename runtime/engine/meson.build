modules += static_library('zw-engine', 'blocks.c', 'bucket.c', 'budget.c', 'check.c', 'context.c',
  'globals.c', 'guard.c', 'held_stderr.c', 'malloced.c', 'risky_calls.c', 'snapshot.c', 'symbols.c',
  'twins.c', 'entities.c', 'history.c', 'holdings.c', 'journal.c', 'late.c', 'main.c', 'memo.c',
  'memo_options.c', 'merge.c', 'optimistic.c', 'output.c', 'probe.c', 'purge.c', 'queue.c',
  'random.c', 'replay.c',
  'rollback.c', 'schedule.c', 'send.c', 'setup.c', 'sort.c', 'tally.c', 'transcript.c',
  kwargs: module_options)
install_headers('include/zerowarp/model.h', 'include/zerowarp/allocator.hpp', subdir: 'zerowarp')
