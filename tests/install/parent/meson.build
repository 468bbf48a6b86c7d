# A user's project, with Zerowarp as a subproject. The test adds the model and the wrap file.
project('parent', 'c', 'cpp', default_options: ['c_std=c11', 'cpp_std=c++20'])

zerowarp = dependency('zerowarp', fallback: 'zerowarp')
zwrun = find_program('zwrun')
foreach language : ['c', 'cpp']
  model = executable('mm1-' + language, 'mm1.' + language, dependencies: zerowarp)
  test(language, zwrun, args: ['-n', '2', model, '--stats', language + '.json'], timeout: 300)
endforeach
