modules += static_library('zw-base', 'alarm.c', 'cgroup.c', 'fail.c', 'machine.c', 'table.c',
  'units.c', 'version.c', kwargs: module_options)
install_headers('include/zerowarp/base.h', subdir: 'zerowarp')
