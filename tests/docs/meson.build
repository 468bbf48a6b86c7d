test('docs', python, args: files('test_docs.py'), env: test_env, depends: test_depends,
  suite: 'docs', timeout: 120)
test('layout', python, args: files('test_layout.py'), env: test_env, suite: 'docs')
