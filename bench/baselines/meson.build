baseline = static_library('baseline', 'baseline.c', 'simplesim_common.c',
  dependencies: simplesim_model_dep)
baseline_dep = declare_dependency(link_with: baseline, dependencies: simplesim_model_dep)

programs += {'phold-heap': executable('phold-heap', 'phold_heap.c', dependencies: baseline_dep)}

foreach flavour, mpi : mpi_deps
  foreach suffix, source : {'': 'simplesim_mpi.c', '-batched': 'simplesim_mpi_batched.c'}
    name = 'simplesim-' + flavour + suffix
    programs += {name: executable(name, source, 'mpi_common.c', dependencies: [baseline_dep, mpi])}
  endforeach
endforeach

boost_feature = get_option('boost').require(have_cpp, error_message: 'it needs a C++ compiler')
have_boost = boost_feature.allowed() and meson.get_compiler('cpp').has_header(
  'boost/interprocess/managed_external_buffer.hpp', args: ask_again, required: boost_feature)
if have_boost
  programs += {'simplesim-boost': executable('simplesim-boost', 'simplesim_boost.cpp',
    dependencies: [baseline_dep, threads_dep])}
else
  left_out += 'the Boost baselines (Boost and a C++ compiler)'
endif
