foreach name, library : {'map': zerowarp_private_dep, 'governor': zerowarp_private_dep,
                         'sections': zerowarp_dep}
  test('cache-' + name, executable('test-cache-' + name, 'test_@0@.c'.format(name),
    dependencies: [library, cmocka_dep]), suite: 'cache', timeout: 120)
endforeach
