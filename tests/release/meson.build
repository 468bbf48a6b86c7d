# Each program is compiled against the released headers, and against today's. Both run on today's
# library.
release_env = test_env
release_programs = []
foreach name : ['model', 'own_loop']
  foreach headers, includes : {'released': include_directories('e8529f6'), 'current': public_includes}
    program = executable('@0@-@1@'.format(headers, name), name + '.c', include_directories: includes,
      link_with: zerowarp_shared)
    release_env.set('ZW_TEST_' + program.name().underscorify().to_upper(), program.full_path())
    release_programs += program
  endforeach
endforeach
test('release', python, args: files('test_release.py'), env: release_env,
  depends: [zwrun, release_programs], suite: 'release', timeout: 120)
