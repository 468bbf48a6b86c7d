modules += static_library('zw-engine-queue',
  'bucket.c', 'budget.c', 'late.c', 'pending.c', 'queue.c', 'sort.c',
  kwargs: module_options)
