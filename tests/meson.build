python = find_program('python3')

# Tests find each program through ZW_TEST_<NAME>, which is unset when it was not built.
test_env = environment({'PYTHONPATH': meson.current_source_dir(), 'PYTHONDONTWRITEBYTECODE': '1'})
test_env.set('ZW_TEST_ZWRUN', zwrun.full_path())
test_env.set('ZW_TEST_SANITIZER', get_option('b_sanitize'))
test_depends = [zwrun]
foreach name, program : programs
  test_env.set('ZW_TEST_' + name.underscorify().to_upper(), program.full_path())
  test_depends += program
endforeach

subdir('core')
subdir('lp')
subdir('engine')
subdir('cache')
subdir('examples')
subdir('netsim')
subdir('ns3')
subdir('ross')
subdir('launcher')
subdir('hosts')
subdir('checkpoint')
subdir('faults')
subdir('release')
subdir('install')
subdir('docs')
