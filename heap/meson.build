modules += static_library('zw-heap', 'adopt.c', 'classes.c', 'growth.c', 'heap.c', 'pool.c',
  'store.c', kwargs: module_options)
