if 'netsim' not in programs
  subdir_done()
endif

# As it is built where igraph, libxml2 and libpcap are absent.
netsim_bare = executable('netsim-bare', netsim_core, netsim_port,
  include_directories: netsim_includes, dependencies: zerowarp_dep)

netsim_features = []
netsim_tests = {'stars': 'netsim', 'launchers': 'hosts'}
if netsim_has_topology
  netsim_features += 'igraph'
  netsim_tests += {'topology': 'netsim', 'attributes': 'netsim'}
endif
if pcap_dep.found()
  netsim_features += 'pcap'
  netsim_tests += {'pcap': 'netsim'}
endif

netsim_env = test_env
netsim_env.set('ZW_TEST_NETSIM_BARE', netsim_bare.full_path())
netsim_env.set('NETSIM_FEATURES', ' '.join(netsim_features))

foreach name, suite : netsim_tests
  test('netsim-' + name, python, args: files('test_@0@.py'.format(name)), env: netsim_env,
    depends: [test_depends, netsim_bare], suite: suite, timeout: 300)
endforeach
