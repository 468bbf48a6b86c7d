modules += static_library('zw-heap', 'classes.c', 'heap.c', 'pool.c', 'store.c',
  kwargs: module_options)
