if 'mpich' in mpi_deps
  shared_module('slow-mpi', 'slow_mpi.c', name_prefix: '',
    dependencies: mpi_deps['mpich'].partial_dependency(compile_args: true, includes: true))
  programs += {'wire': executable('wire', 'wire.c')}
endif
