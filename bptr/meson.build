modules += static_library('zw-bptr', 'bptr.c', 'checked.c', 'cluster.c', 'item.c',
  kwargs: module_options)
install_headers('include/zerowarp/bptr.h', subdir: 'zerowarp')
