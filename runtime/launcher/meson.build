launcher_cpus = files('cpus.c')
# zwrun finds the ns-3 adapter from where it is itself, so an installed tree can be moved.
bindir_to_libdir = run_command('realpath', '--canonicalize-missing', '--no-symlinks',
  '--relative-to', get_option('prefix') / get_option('bindir'),
  get_option('prefix') / get_option('libdir'), check: true).stdout().strip()
zwrun = executable('zwrun', 'children.c', 'compare.c', 'feed.c', 'flags.c', 'front.c', 'keeper.c',
  'main.c', 'mpiexec.c', 'ns3.c', 'plan.c', 'process.c', 'verdict.c', launcher_cpus,
  c_args: ns3_facts + ['-DZW_BINDIR_TO_LIBDIR="@0@"'.format(bindir_to_libdir)],
  dependencies: [zerowarp_private_dep, hwloc_dep], install: true)
meson.override_find_program('zwrun', zwrun)
install_man('zwrun.1')
