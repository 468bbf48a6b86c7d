modules += static_library('zw-engine-undo',
  'check.c', 'globals.c', 'guard.c', 'held_stderr.c', 'history.c', 'journal.c', 'malloced.c',
  'purge.c', 'replay.c', 'risky_calls.c', 'rollback.c', 'snapshot.c', 'stand_ins.c', 'symbols.c',
  'twins.c',
  kwargs: module_options)
