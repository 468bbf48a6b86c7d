test_env.set('ZW_TEST_ROSS_MPIS', ' '.join(zerowarp_ross_deps.keys()))
ross_env = test_env
ross_env.prepend('PYTHONPATH', meson.current_source_dir() / '..' / 'hosts')
ross_env.set('ZW_TEST_MPI_NAMES', ' '.join(zerowarp_ross_deps.keys()))
ross_models = []
foreach mpi, adapter : zerowarp_ross_deps
  foreach name : ['weave', 'draws', 'ticker']
    ross_models += executable(name + '-' + mpi, name + '.c', dependencies: adapter)
    ross_env.set('ZW_TEST_@0@_@1@'.format(name, mpi).to_upper(), ross_models[-1].full_path())
  endforeach
endforeach
foreach name : ross_models.length() > 0 ? ['same_as_ross', 'options', 'refusals'] : []
  test('ross-' + name, python, args: files('test_@0@.py'.format(name)), env: ross_env,
    depends: [ross_models, zwrun], suite: 'ross', timeout: 600)
endforeach
