igraph_dep = dependency('igraph', version: '>=0.10', required: get_option('igraph'),
  include_type: 'system')
libxml2_dep = dependency('libxml-2.0', required: get_option('libxml2'), include_type: 'system')
pcap_dep = dependency('libpcap', required: get_option('pcap'), include_type: 'system')

# The simulator proper. Whoever compiles it supplies packet.h; the baselines have their own.
netsim_core = files('sim/agenda.c', 'sim/network.c', 'sim/protocols.c', 'sim/report.c',
  'sim/simulator.c', 'sim/stars.c', 'sim/support.c')
netsim_port = files('capture.c', 'main.c', 'trace_file.c')
netsim_includes = include_directories('.')
netsim_sim_includes = include_directories('sim')

netsim_topology_dep = declare_dependency()
netsim_has_topology = igraph_dep.found() and libxml2_dep.found()
if netsim_has_topology
  netsim_topology_dep = declare_dependency(dependencies: [igraph_dep, libxml2_dep],
    compile_args: '-DHAVE_TOPOLOGY',
    sources: files('sim/gml.c', 'sim/graph.c', 'sim/graphml.c', 'sim/measure.c', 'sim/placement.c',
      'sim/position.c', 'sim/text.c', 'sim/topology.c', 'sim/units.c', 'sim/unused.c'))
endif

if cc.has_header('Random123/philox.h', args: ask_again)
  programs += {'netsim': executable('netsim', netsim_core, netsim_port,
    c_args: pcap_dep.found() ? ['-DHAVE_PCAP'] : [],
    dependencies: [zerowarp_dep, netsim_topology_dep, pcap_dep])}
  left_out += netsim_has_topology ? [] : 'netsim --topology (igraph 0.10, libxml2)'
  left_out += pcap_dep.found() ? [] : 'netsim --pcap (libpcap)'
else
  left_out += 'netsim (Random123)'
endif
