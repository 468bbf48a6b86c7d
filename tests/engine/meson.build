tangle = executable('tangle', 'tangle.c', dependencies: zerowarp_dep)
test_env.set('ZW_TEST_TANGLE', tangle.full_path())
test_depends += tangle
