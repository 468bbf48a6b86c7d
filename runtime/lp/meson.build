subdir('job')
subdir('report')
subdir('mail')
subdir('time')
modules += static_library('zw-lp',
  'advance.c', 'attach.c', 'barrier.c', 'collective.c', 'driver.c', 'finish.c', 'input.c',
  'message.c', 'options.c', 'terms.c',
  kwargs: module_options)
install_headers('include/zerowarp/lp.h', 'include/zerowarp/options.h', subdir: 'zerowarp')
