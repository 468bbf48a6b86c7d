test('simplesim', python, args: files('test_simplesim.py'), env: test_env, depends: test_depends,
  suite: 'examples', timeout: 300)
test('tcp', python, args: files('test_tcp.py'), env: test_env, depends: test_depends,
  suite: 'examples', timeout: 300)
test('bench', python, args: files('test_bench.py'), env: test_env, depends: test_depends,
  suite: 'examples', timeout: 300)
