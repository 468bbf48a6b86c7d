modules += static_library('zw-gsu', 'gvt.c', 'lbts.c', kwargs: module_options)
