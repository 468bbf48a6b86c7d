lp_programs = {
  'scenario': executable('scenario', 'scenario.c', 'items.c', 'messages.c', 'misuse.c',
    'packets.c', 'pressure.c', 'time.c', dependencies: [zerowarp_dep, threads_dep]),
  'relay': executable('relay', 'relay.c', 'relay_main.c', dependencies: zerowarp_dep),
  'show-options': executable('show-options', 'options.c', dependencies: zerowarp_dep),
}

lp_env = test_env
lp_env.set('ZW_TEST_SANITIZE', get_option('b_sanitize'))
lp_depends = [zwrun]
foreach name, program : lp_programs
  lp_env.set('ZW_TEST_' + name.underscorify().to_upper(), program.full_path())
  lp_depends += program
endforeach

foreach name : ['items', 'messages', 'packets', 'time', 'misuse', 'options']
  test('lp-' + name, python, args: files('test_@0@.py'.format(name)), env: lp_env,
    depends: lp_depends, suite: 'lp', timeout: 600)
endforeach

test('lp-threads', executable('test-lp-threads', 'test_threads.c', 'relay.c',
  dependencies: [zerowarp_private_dep, cmocka_dep]), suite: 'tsan', timeout: 600)

test('lp-barrier', executable('test-lp-barrier', 'test_barrier.c',
  dependencies: [zerowarp_private_dep, cmocka_dep]), suite: 'tsan', timeout: 300)

foreach name : ['neighbours', 'stall', 'summary']
  test('lp-' + name, executable('test-lp-' + name, 'test_@0@.c'.format(name),
    dependencies: [zerowarp_private_dep, cmocka_dep]), suite: 'lp')
endforeach
