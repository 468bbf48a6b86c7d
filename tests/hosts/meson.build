# MPICH if it is there; ZW_TEST_MPIEXEC in the environment chooses another launcher.
if mpi_plugins.length() > 0
  hosts_env = lp_env
  hosts_env.prepend('PYTHONPATH', meson.current_source_dir() / '..' / 'lp')
  hosts_env.set('ZW_TEST_TANGLE', tangle.full_path())
  hosts_env.set('ZW_TEST_MPI_NAMES', ' '.join(mpi_deps.keys()))
  hosts_env.set('ZW_TEST_ENGINE_SCENARIO', scenario.full_path())
  hosts_env.set('ZW_TEST_STUDY', study.full_path())
  hosts_depends = [lp_depends, mpi_plugins, tangle, scenario, study]
  foreach name : ['handles', 'failures', 'study', 'tangle']
    test('hosts-' + name, python, args: files('test_@0@.py'.format(name)), env: hosts_env,
      depends: hosts_depends, suite: 'hosts', timeout: 900, priority: 1)
  endforeach
endif
