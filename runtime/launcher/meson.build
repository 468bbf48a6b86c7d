launcher_cpus = files('cpus.c')
zwrun = executable('zwrun', 'children.c', 'feed.c', 'flags.c', 'front.c', 'keeper.c', 'main.c', 'mpiexec.c',
  'plan.c', 'process.c', 'verdict.c', launcher_cpus,
  dependencies: [zerowarp_private_dep, hwloc_dep], install: true)
meson.override_find_program('zwrun', zwrun)
install_man('zwrun.1')
