disk = shared_library('disk', 'disk.c')
archive = executable('archive', 'archive.c', dependencies: zerowarp_dep, link_depends: disk,
  link_args: ['-Wl,--push-state,--no-as-needed', disk.full_path(), '-Wl,--pop-state'],
  build_rpath: meson.current_build_dir())
# The same model as another build, in which functions and globals have other addresses.
foreach name, flags : {'archive-fixed': [], 'archive-rebuilt': ['-O0']}
  program = executable(name, 'archive.c', dependencies: zerowarp_dep, c_args: ['-fno-pie', flags],
    link_args: '-no-pie')
  test_env.set('ZW_TEST_' + name.underscorify().to_upper(), program.full_path())
  test_depends += program
endforeach
test_env.set('ZW_TEST_ARCHIVE', archive.full_path())
test_env.set('ZW_TEST_ZWCHECKPOINT', zwcheckpoint.full_path())
test_depends += [archive, zwcheckpoint]

checkpoint_env = test_env
checkpoint_env.set('ZW_TEST_MPI_NAMES', ' '.join(mpi_deps.keys()))
foreach name : ['damage', 'refusals', 'resume', 'survival']
  test('checkpoint-' + name, python, args: files('test_' + name + '.py'), env: checkpoint_env,
    depends: [test_depends, mpi_plugins], suite: 'checkpoint', timeout: 400, priority: 1)
endforeach
