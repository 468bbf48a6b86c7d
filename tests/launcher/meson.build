test('launcher-cpus', executable('test-launcher-cpus', 'test_cpus.c', launcher_cpus,
  dependencies: [zerowarp_private_dep, hwloc_dep, cmocka_dep]),
  env: {'HWLOC_PLUGINS_PATH': ''}, suite: 'launcher')

actor = executable('actor', 'actor.c', dependencies: zerowarp_dep)
launcher_env = test_env
launcher_env.set('ZW_TEST_ACTOR', actor.full_path())
launcher_env.set('ZW_TEST_MPIS', ' '.join(mpi_deps.keys()))
foreach name : ['start', 'end', 'hosts']
  test('launcher-' + name, python, args: files('test_@0@.py'.format(name)), env: launcher_env,
    depends: [test_depends, actor, mpi_plugins], suite: 'launcher', timeout: 300)
endforeach
