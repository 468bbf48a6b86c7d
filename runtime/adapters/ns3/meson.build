# The adapter stands in for functions of ns-3 by their symbols, and reaches into its objects, so it
# works with the one version that it is tested with.
ns3_version = '3.37'
ns3_facts = ['-DZW_NS3_VERSION="@0@"'.format(ns3_version), '-DZW_NS3_CORE="libns3-core.so.37"']

ns3_feature = get_option('ns3').disable_auto_if(meson.is_subproject())
ns3_feature = ns3_feature.require(have_cpp, error_message: 'the ns-3 adapter is in C++')
have_ns3 = false
if ns3_feature.allowed()
  cpp = meson.get_compiler('cpp')
  have_ns3 = cpp.has_header('ns3/simulator-impl.h', args: ask_again, required: ns3_feature)
endif
if have_ns3
  have_ns3 = cpp.compiles('''
    #include <ns3/version-defines.h>
    static_assert(NS3_VERSION_MAJOR == @0@ && NS3_VERSION_MINOR == @1@);
    '''.format(ns3_version.split('.')[0], ns3_version.split('.')[1]),
    args: ask_again, name: 'ns-3 is ' + ns3_version)
  if not have_ns3 and ns3_feature.enabled()
    error('the ns-3 adapter works only with ns-3 ' + ns3_version)
  endif
endif
if have_ns3
  # Debian's pkg-config files for ns-3 have stray semicolons in their flags.
  ns3_deps = []
  ns3_links = []
  foreach module : ['core', 'network', 'point-to-point', 'internet', 'traffic-control',
                    'applications', 'csma', 'flow-monitor', 'stats']
    ns3_deps += cpp.find_library('ns3-' + module, required: ns3_feature)
    ns3_links += '-lns3-' + module
    have_ns3 = have_ns3 and ns3_deps[-1].found()
  endforeach
endif
if not have_ns3
  left_out += 'the ns-3 adapter (ns-3 @0@ and a C++ compiler)'.format(ns3_version)
  subdir_done()
endif

ns3_includes = include_directories('include')
zerowarp_ns3 = shared_library('zerowarp-ns3',
  'clocks.cc', 'files.cc', 'flows.cc', 'journal.cc', 'links.cc', 'modules.cc', 'nodes.cc',
  'order.cc', 'output.cc', 'placement.cc', 'process.cc', 'rounds.cc', 'session.cc',
  'simulator.cc', 'streams.cc', 'symbols.cc', 'variables.cc',
  cpp_args: ns3_facts + ['-fno-access-control'],
  override_options: ['b_lundef=false'] + (get_option('optimization') == '3' ? ['optimization=2'] : []),
  gnu_symbol_visibility: 'inlineshidden',
  # It loads only the modules that every script has, and finds the others among the script's when
  # it first calls them. More would change ns-3's list of types, which ConfigStore writes out.
  link_args: '-Wl,-z,lazy',
  include_directories: [private_includes, ns3_includes],
  dependencies: [zerowarp_dep, ns3_deps[0], ns3_deps[1], dl_dep],
  version: meson.project_version(), soversion: 0, install: true, install_rpath: '$ORIGIN')
install_headers('include/zerowarp-ns3.h')
import('pkgconfig').generate(name: 'zerowarp-ns3',
  libraries: ['-L${libdir}', '-lzerowarp-ns3', ns3_links],
  description: 'Runs ns-3 @0@ scripts across Zerowarp LPs'.format(ns3_version))

# A script is compiled once with ns3_script_dep. The adapter must come before ns-3 in a link.
ns3_script_dep = declare_dependency(include_directories: ns3_includes, dependencies: ns3_deps)
zerowarp_ns3_dep = declare_dependency(link_with: zerowarp_ns3, dependencies: ns3_script_dep)
meson.override_dependency('zerowarp-ns3', zerowarp_ns3_dep)
