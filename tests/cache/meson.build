foreach name, library : {'map': zerowarp_private_dep, 'governor': zerowarp_private_dep,
                         'sections': zerowarp_dep}
  test('cache-' + name, executable('test-cache-' + name, 'test_@0@.c'.format(name),
    dependencies: [library, cmocka_dep]), suite: 'cache', timeout: 120)
endforeach

cache_env = test_env
cache_models = []
foreach name : ['traits', 'items']
  model = executable('test-cache-' + name, name + '.c', dependencies: zerowarp_dep)
  cache_env.set('ZW_TEST_CACHE_' + name.to_upper(), model.full_path())
  cache_models += model
endforeach
test('cache-engine', python, args: files('test_engine.py'), env: cache_env,
  depends: [test_depends, cache_models], suite: 'cache', timeout: 600)
