net_options = module_options + {'c_args': module_options['c_args'] + [
  '-DZW_PLUGIN_DIR="@0@"'.format(get_option('prefix') / get_option('libdir') / 'zerowarp')]}
modules += static_library('zw-net', 'cut.c', 'imports.c', 'launch.c', 'net.c', 'own_mpi.c',
  'pack.c', 'plugin.c', 'unpack.c', 'watchdog.c', kwargs: net_options)

# One plug-in for each MPI, so that the library links none and a single-host run loads none.
mpi_plugins = []
foreach name, mpi : mpi_deps
  mpi_plugins += shared_module('zerowarp-' + name, 'mpi.c', name_prefix: '', dependencies: mpi,
    include_directories: private_includes, gnu_symbol_visibility: 'hidden',
    install: true, install_dir: get_option('libdir') / 'zerowarp')
endforeach
