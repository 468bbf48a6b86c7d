faults_env = test_env
faults_env.set('ZW_TEST_MPIS', ' '.join(mpi_deps.keys()))
faults_depends = [test_depends, mpi_plugins]
foreach name : ['churn', 'laggard', 'mishap', 'reader']
  program = executable(name, name + '.c', dependencies: zerowarp_dep)
  faults_env.set('ZW_TEST_' + name.to_upper(), program.full_path())
  faults_depends += program
endforeach

foreach name : ['kills', 'scarcity', 'flags', 'stop', 'watch', 'hangs', 'input']
  test('faults-' + name, python, args: files('test_@0@.py'.format(name)), env: faults_env,
    depends: faults_depends, suite: 'faults', timeout: 300, priority: 1)
endforeach
