modules += static_library('zw-cache', 'cache.c', 'governor.c', 'map.c', kwargs: module_options)
install_headers('include/zerowarp/cache.h', subdir: 'zerowarp')
