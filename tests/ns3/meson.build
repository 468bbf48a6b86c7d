if not have_ns3
  subdir_done()
endif

# The cases do little themselves, and optimising ns-3's templates would double the compile time.
ns3_cases = static_library('ns3-cases', 'cases.cc', dependencies: ns3_script_dep,
  override_options: ['optimization=0'])
ns3_cases_programs = [
  executable('ns3-cases', link_whole: ns3_cases, dependencies: [zerowarp_ns3_dep, threads_dep]),
  executable('ns3-cases-stock', link_whole: ns3_cases, dependencies: [stock_ns3_dep, threads_dep]),
  executable('ns3-plain', 'plain.cc', dependencies: ns3_deps, override_options: ['optimization=0']),
]
ns3_env = test_env
foreach program : ns3_cases_programs
  ns3_env.set('ZW_TEST_' + program.name().underscorify().to_upper(), program.full_path())
endforeach
ns3_env.set('ZW_TEST_BUILD', meson.project_build_root())
ns3_env.set('ZW_TEST_MPI_NAMES', ' '.join(mpi_deps.keys()))
foreach name : ['same_as_stock', 'refusals', 'preload']
  test('ns3-' + name, python, args: files('test_' + name + '.py'), env: ns3_env,
    depends: [test_depends, ns3_cases_programs, zerowarp_static, mpi_plugins, zwcheckpoint], suite: 'ns3', timeout: 300)
endforeach
