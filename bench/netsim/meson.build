if 'netsim' not in programs
  subdir_done()
endif

netsim_baseline = [netsim_core, files('windows.c', '../baselines/baseline.c')]
netsim_baseline_includes = [netsim_sim_includes, include_directories('../baselines')]

foreach name, mpi_dep : mpi_deps
  program = 'netsim-' + name
  programs += {program: executable(program, netsim_baseline, 'mpi/main.c',
    include_directories: [include_directories('mpi'), netsim_baseline_includes],
    dependencies: [mpi_dep, m_dep])}
endforeach

if have_boost
  programs += {'netsim-boost': executable('netsim-boost', netsim_baseline, 'boost/main.cpp',
    'boost/packet.cpp', include_directories: [include_directories('boost'), netsim_baseline_includes],
    dependencies: [m_dep, threads_dep])}
endif
