tangle = executable('tangle', 'tangle.c', dependencies: zerowarp_dep)
scenario = executable('scenario', 'scenarios/errors.c', 'scenarios/main.c', 'scenarios/memory.c',
  'scenarios/mixed.c', 'scenarios/order.c', 'scenarios/results.c', 'scenarios/speculation.c',
  'scenarios/packets.c', 'scenarios/pointers.c', 'scenarios/timers.c',
  dependencies: zerowarp_dep)
study = executable('study', 'study.c', dependencies: zerowarp_dep)
test_env.set('ZW_TEST_STUDY', study.full_path())
test_env.set('ZW_TEST_TANGLE', tangle.full_path())
test_env.set('ZW_TEST_SCENARIO', scenario.full_path())
test_depends += [tangle, scenario, study]

if have_cpp
  foreach name : ['hazards', 'outside']
    program = executable(name, name + '.cc', dependencies: zerowarp_dep)
    test_env.set('ZW_TEST_' + name.to_upper(), program.full_path())
    test_depends += program
  endforeach
endif

foreach name : ['policy', 'queue', 'random']
  test('engine-' + name, executable('test-' + name, 'test_' + name + '.c',
    dependencies: [zerowarp_private_dep, cmocka_dep]), suite: 'engine', timeout: 120)
endforeach
test('engine-relief', executable('test-relief', 'test_relief.c',
  dependencies: [zerowarp_private_dep, cmocka_dep],
  link_args: '-Wl,--wrap=zw_holder_trim,--wrap=zw_roll_back_all'), suite: 'engine')
foreach name : ['balance', 'errors', 'files', 'hazards', 'memory', 'order', 'outside', 'packets',
                'results', 'speculation', 'stress', 'tables', 'tallies', 'tangle']
  test('engine-' + name, python, args: files('test_' + name + '.py'), env: test_env,
    depends: test_depends, suite: 'engine', timeout: 400)
endforeach
