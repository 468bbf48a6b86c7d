modules += static_library('zw-engine-checkpoint',
  'checkpoint.c', 'contents.c', 'identity.c', 'items.c', 'manifest.c', 'marks.c', 'partial.c',
  'reader.c', 'records.c', 'resume.c', 'save.c', 'vetting.c', 'writer.c',
  kwargs: module_options)

zwcheckpoint = executable('zwcheckpoint', 'inspect.c', link_with: modules,
  include_directories: private_includes, dependencies: library_deps, install: true)
