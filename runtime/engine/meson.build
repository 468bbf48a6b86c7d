foreach folder : ['queue', 'entity', 'output', 'memo', 'undo', 'calls', 'move', 'checkpoint',
                  'sync']
  subdir(folder)
endforeach
modules += static_library('zw-engine', 'main.c', kwargs: module_options)
install_headers('include/zerowarp/model.h', 'include/zerowarp/allocator.hpp', subdir: 'zerowarp')
