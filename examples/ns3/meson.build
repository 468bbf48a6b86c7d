if not have_ns3
  subdir_done()
endif

# In place of the adapter, this runs a script that calls zerowarp::Enable on ns-3's own simulator.
stock_ns3_dep = declare_dependency(dependencies: ns3_script_dep,
  link_with: static_library('stock-ns3', 'stock.cc', include_directories: ns3_includes))

campus = static_library('campus', 'campus.cc', dependencies: ns3_script_dep)
programs += {
  'ns3-campus': executable('ns3-campus', link_whole: campus, dependencies: zerowarp_ns3_dep),
  'ns3-campus-stock': executable('ns3-campus-stock', link_whole: campus,
    dependencies: stock_ns3_dep),
  'ns3-fat-tree': executable('ns3-fat-tree', 'fat-tree.cc', dependencies: ns3_deps),
}
