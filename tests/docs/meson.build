test('docs', python, args: files('test_docs.py'), env: test_env, depends: test_depends,
  suite: 'docs', timeout: 120)
