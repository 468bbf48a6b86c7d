# These take longest, so they start first.
foreach name : ['prefix', 'subproject', 'dev']
  test('install-' + name, python, args: files('test_@0@.py'.format(name)), env: test_env,
    depends: test_depends, suite: 'install', timeout: 900, priority: 10)
endforeach
