# The baselines in bench/ run the same model on the same queue.
simplesim_model_dep = declare_dependency(
  link_with: static_library('simplesim-model', 'model.c', 'queue.c', dependencies: m_dep),
  include_directories: include_directories('..'), dependencies: m_dep)

programs += {'simplesim': executable('simplesim', 'main.c',
  dependencies: [zerowarp_dep, simplesim_model_dep])}
