modules += static_library('zw-heap', 'alarm.c', 'classes.c', 'fail.c', 'heap.c', 'machine.c', 'pool.c',
  'store.c', 'table.c', 'version.c', kwargs: module_options)
install_headers('include/zerowarp/base.h', subdir: 'zerowarp')
