ns3_feature = get_option('ns3').require(have_cpp, error_message: 'the ns-3 adapter is in C++')
have_ns3 = false
if ns3_feature.allowed()
  cpp = meson.get_compiler('cpp')
  have_ns3 = cpp.has_header('ns3/simulator-impl.h', args: ask_again, required: ns3_feature)
endif
if have_ns3
  # Debian's pkg-config files for ns-3 have stray semicolons in their flags.
  ns3_deps = []
  foreach module : ['core', 'network', 'point-to-point', 'internet', 'traffic-control',
                    'applications', 'csma', 'flow-monitor']
    ns3_deps += cpp.find_library('ns3-' + module, required: ns3_feature)
    have_ns3 = have_ns3 and ns3_deps[-1].found()
  endforeach
endif
if not have_ns3
  left_out += 'the ns-3 adapter (ns-3 and a C++ compiler)'
  subdir_done()
endif

# A script is compiled once with ns3_script_dep, and linked with either of the other two.
ns3_script_dep = declare_dependency(include_directories: '.', dependencies: ns3_deps)
zerowarp_ns3_dep = declare_dependency(dependencies: [ns3_script_dep, zerowarp_dep, dl_dep],
  link_whole: static_library('zerowarp-ns3',
    'links.cc', 'order.cc', 'output.cc', 'placement.cc', 'process.cc', 'rounds.cc', 'simulator.cc',
    'streams.cc', include_directories: public_includes))
stock_ns3_dep = declare_dependency(dependencies: ns3_script_dep,
  link_with: static_library('stock-ns3', 'stock.cc'))

campus = static_library('campus', 'campus.cc', dependencies: ns3_script_dep)
programs += {
  'ns3-campus': executable('ns3-campus', link_whole: campus, dependencies: zerowarp_ns3_dep),
  'ns3-campus-stock': executable('ns3-campus-stock', link_whole: campus,
    dependencies: stock_ns3_dep),
}
