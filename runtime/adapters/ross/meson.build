# Models call MPI themselves, so there is a library for each MPI. Each has its own hidden copy of the
# queue and the LP layer, which libzerowarp does not export.
zerowarp_ross_deps = {}
ross_feature = get_option('ross').disable_auto_if(meson.is_subproject()).require(
  mpi_deps.keys().length() > 0, error_message: 'the ROSS adapter needs MPICH or Open MPI')
if not ross_feature.allowed()
  left_out += 'the ROSS adapter (MPICH or Open MPI)'
  subdir_done()
endif

ross_includes = include_directories('include')
ross_options = module_options + {'include_directories': [private_includes, ross_includes]}
ross_common = static_library('zw-ross',
  'arguments.c', 'check.c', 'clock.c', 'direct.c', 'distributions.c', 'effects.c', 'errors.c',
  'history.c', 'hooks.c', 'loop.c', 'lps.c', 'options.c', 'pending.c', 'pool.c', 'rollback.c',
  'run.c', 'send.c', 'settings.c', 'streams.c', 'summary.c', 'utilities.c', 'window.c', 'wire.c',
  kwargs: ross_options)

ross_headers = 'zerowarp-ross'
install_headers('include/ross.h', 'include/ross-base.h', 'include/ross-extern.h',
  'include/ross-random.h', 'include/ross-types.h', 'include/tw-opts.h', subdir: ross_headers)

# Plain zerowarp-ross is for the MPI that plain mpiexec belongs to.
ross_default = mpi_deps.keys()[0]
ross_launcher = find_program('mpiexec', required: false)
if 'openmpi' in mpi_deps and ross_launcher.found()
  if not run_command(ross_launcher, '--version', check: false).stdout().contains('HYDRA')
    ross_default = 'openmpi'
  endif
endif

foreach name, mpi : mpi_deps
  transport = static_library('zw-ross-' + name, '../../net/mpi.c',
    kwargs: module_options + {'dependencies': mpi})
  library = shared_library('zerowarp-ross-' + name, 'ranks.c',
    objects: ross_common.extract_all_objects(recursive: false),
    include_directories: ross_options['include_directories'], gnu_symbol_visibility: 'hidden',
    link_with: [transport, zerowarp_static], dependencies: [mpi, library_deps],
    link_args: '-Wl,--exclude-libs,ALL',
    version: meson.project_version(), soversion: 0, install: true)
  zerowarp_ross_deps += {name: declare_dependency(link_with: library,
    include_directories: ross_includes, dependencies: [mpi, m_dep])}
  foreach package : ['zerowarp-ross-' + name] + (name == ross_default ? ['zerowarp-ross'] : [])
    import('pkgconfig').generate(name: package, subdirs: ross_headers, requires: mpi.name(),
      libraries: ['-L${libdir}', '-lzerowarp-ross-' + name, '-lm'],
      description: 'Runs ROSS models on Zerowarp, with ' + name)
    meson.override_dependency(package, zerowarp_ross_deps[name])
  endforeach
endforeach

# CMake looks in any folder that starts with the package's name, so ROSS's own is not overwritten.
# The headers' path is relative where it can be, so that the prefix can move.
ross_root = get_option('prefix')
if not get_option('libdir').startswith('/')
  ross_root = '${_ross_lib}'
  foreach part : get_option('libdir').split('/')
    ross_root += '/..'
  endforeach
endif
configure_file(input: 'ROSSConfig.cmake.in', output: 'ROSSConfig.cmake',
  configuration: {'mpis': ' and '.join(mpi_deps.keys()),
                  'headers': ross_root / get_option('includedir') / ross_headers},
  install_dir: get_option('libdir') / 'cmake' / 'ROSS-zerowarp')
