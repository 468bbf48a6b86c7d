foreach name, suites : {'classes': [], 'table': [], 'units': [], 'heaps': [], 'gsu': [],
                        'cgroup': [], 'growth': [], 'rings': ['tsan']}
  test('core-' + name, executable('test-core-' + name, 'test_@0@.c'.format(name),
    dependencies: [zerowarp_private_dep, cmocka_dep]), suite: ['core'] + suites, timeout: 300)
endforeach

if find_program('spin', required: false).found()
  test('models', python, args: files('test_models.py'), env: test_env, suite: 'spin', timeout: 900)
else
  left_out += 'the checks of the protocols\' models (spin)'
endif
