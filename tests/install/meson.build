# These take longest, so they start first. Each in the suite `packaging` builds the library anew.
foreach name, suites : {'prefix': ['packaging'], 'subproject': ['packaging'],
                        'ross': ['packaging'], 'dev': []}
  test('install-' + name, python, args: files('test_@0@.py'.format(name)), env: test_env,
    depends: test_depends, suite: suites + ['install'], timeout: 900, priority: 10)
endforeach
