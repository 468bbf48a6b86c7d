# MPICH if it is there; ZW_TEST_MPIEXEC in the environment chooses another launcher.
if mpi_plugins.length() > 0
  hosts_env = lp_env
  hosts_env.prepend('PYTHONPATH', meson.current_source_dir() / '..' / 'lp')
  hosts_env.set('ZW_TEST_TANGLE', tangle.full_path())
  hosts_env.set('ZW_TEST_MPI_NAMES', ' '.join(mpi_deps.keys()))
  hosts_env.set('ZW_TEST_ENGINE_SCENARIO', scenario.full_path())
  hosts_env.set('ZW_TEST_STUDY', study.full_path())
  hosts_depends = [lp_depends, mpi_plugins, tangle, scenario, study, programs['phold'],
                   programs['simplesim']]
  hosts_programs = [executable('burst', 'burst.c', dependencies: zerowarp_dep)]
  foreach name, mpi : mpi_deps
    # The two differ in how their calls are bound, and so in where those are redirected.
    hosts_programs += executable('half-ported-' + name, 'half_ported.c',
      dependencies: [zerowarp_dep, mpi], link_args: name == 'mpich' ? ['-Wl,-z,relro,-z,now'] : [])
  endforeach
  # What is in these files is counted step by step; see count.c.
  counted = static_library('counted', '../../runtime/net/net.c', '../../runtime/lp/mail/outbox.c',
    '../../runtime/lp/mail/remote.c', '../../runtime/engine/output/merge.c',
    c_args: '-fsanitize-coverage=trace-pc', include_directories: private_includes,
    dependencies: library_deps)
  plugins_arg = '-DPLUGINS="@0@"'.format(meson.project_build_root() / 'runtime/net')
  wraps = []
  foreach name : ['zw_net_open', 'zw_mail_flush', 'zw_mail_listen', 'zw_mail_tell', 'zw_lp_attach',
                  'zw_heap_touch', 'zw_merge_accept', 'zw_transport_load']
    wraps += '-Wl,--wrap=' + name
  endforeach
  hosts_programs += executable('count', 'count.c', 'plugin_of_build.c', link_whole: counted,
    link_args: wraps, c_args: plugins_arg, dependencies: zerowarp_private_dep)
  hosts_programs += executable('detour', 'detour.c', 'plugin_of_build.c',
    link_args: '-Wl,--wrap=zw_transport_load', c_args: plugins_arg,
    dependencies: zerowarp_private_dep)
  foreach program : hosts_programs
    hosts_env.set('ZW_TEST_' + program.name().underscorify().to_upper(), program.full_path())
  endforeach
  hosts_depends += hosts_programs
  test('hosts-pace', executable('test-pace', 'test_pace.c',
    dependencies: [zerowarp_private_dep, cmocka_dep]), suite: 'hosts')
  test('hosts-watchdog', executable('test-watchdog', 'test_watchdog.c',
    dependencies: [zerowarp_private_dep, cmocka_dep]), suite: 'hosts', timeout: 300)
  # For the stages of .ci/run that run on request.
  foreach name : ['slurm', 'scale']
    run_target('check-' + name, command: [python, files('check_@0@.py'.format(name))],
      env: hosts_env, depends: hosts_depends)
  endforeach
  foreach name : ['costs', 'handles', 'failures', 'launches', 'own_mpi', 'pressure', 'study',
                  'tangle']
    test('hosts-' + name, python, args: files('test_@0@.py'.format(name)), env: hosts_env,
      depends: hosts_depends, suite: 'hosts', timeout: 900, priority: 1)
  endforeach
endif
