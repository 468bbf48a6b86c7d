project('zerowarp', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['c_std=gnu11', 'cpp_std=gnu++17', 'buildtype=release', 'warning_level=2'])

cc = meson.get_compiler('c')
# No fused multiply-add, so that a random draw is the same number on every processor.
project_args = ['-D_GNU_SOURCE', '-Wconversion', '-ffp-contract=off']
add_project_arguments(project_args, '-Wshadow', '-Wstrict-prototypes', language: 'c')
have_cpp = add_languages('cpp', required: false, native: false)
if have_cpp
  add_project_arguments(project_args, language: 'cpp')
endif

m_dep = cc.find_library('m')
threads_dep = dependency('threads')
dl_dep = dependency('dl')
rt_dep = cc.find_library('rt', required: false)
urcu_dep = dependency('liburcu')
jansson_dep = dependency('jansson')
xxhash_dep = dependency('libxxhash')
hwloc_dep = dependency('hwloc')
library_deps = [m_dep, threads_dep, dl_dep, rt_dep, urcu_dep, jansson_dep, xxhash_dep]

# Meson keeps a compiler check's answer for good, even when it reconfigures. An argument that differs
# each time makes it ask again, so that a package that was installed since is found.
ask_again = ['-DZW_ASKED_AT=' + run_command('date', '+%s%N', check: true).stdout().strip()]

# What this build lacks, and why. ./dev reads the list from left-out.txt.
left_out = []

# Each MPI that is installed, by name.
mpi_deps = {}
foreach name, package : {'mpich': 'mpich', 'openmpi': 'ompi-c'}
  found = dependency(package, required: false, include_type: 'system')
  if found.found() and get_option('mpi').allowed()
    mpi_deps += {name: found}
  endif
endforeach
if get_option('mpi').enabled() and mpi_deps.keys().length() == 0
  error('the mpi feature needs MPICH or Open MPI, found through pkg-config')
endif
if mpi_deps.keys().length() == 0
  left_out += 'runs across hosts and the MPI baselines (MPICH or Open MPI)'
endif

public_includes = include_directories(
  'base/include', 'bptr/include', 'cache/include', 'runtime/lp/include', 'runtime/engine/include')
private_includes = [public_includes, include_directories('.')]
module_options = {
  'include_directories': private_includes,
  'dependencies': library_deps,
  'gnu_symbol_visibility': 'hidden',
  'c_args': ['-fno-semantic-interposition', '-fno-plt', '-falign-functions=64',
             '-DZW_VERSION="@0@"'.format(meson.project_version())],
  'pic': true,
}

modules = []
subdir('base')
subdir('heap')
subdir('bptr')
subdir('gsu')
subdir('cache')
subdir('runtime/net')
subdir('runtime/lp')
subdir('runtime/engine')

zerowarp_shared = shared_library('zerowarp', link_whole: modules, dependencies: library_deps,
  version: meson.project_version(), soversion: 0, install: true)
zerowarp_static = static_library('zerowarp', link_whole: modules, install: true)

# Examples and benchmarks link as a user's model does: public headers and the shared library.
zerowarp_dep = declare_dependency(link_with: zerowarp_shared, include_directories: public_includes,
  dependencies: m_dep)
meson.override_dependency('zerowarp', zerowarp_dep)

# For the launcher and for unit tests, which reach private headers.
zerowarp_private_dep = declare_dependency(link_with: zerowarp_static,
  include_directories: private_includes, dependencies: library_deps)

import('pkgconfig').generate(zerowarp_shared, name: 'zerowarp', libraries: ['-lm'],
  libraries_private: library_deps,
  description: 'Zero-copy runtime for parallel discrete event simulation')

subdir('runtime/adapters/ns3')
subdir('runtime/adapters/ross')
subdir('runtime/launcher')

if not meson.is_subproject()
  # Programs by name, for the tests and benchmarks that run them.
  programs = {}
  if get_option('examples')
    subdir('examples')
    if get_option('bench')
      subdir('bench')
    endif
    cmocka_dep = dependency('cmocka', required: get_option('tests'))
    if cmocka_dep.found()
      subdir('tests')
    else
      left_out += 'the tests (cmocka)'
    endif
  endif
  configure_file(output: 'left-out.txt', capture: true, command: ['printf', '%s\\n', left_out])
  if left_out.length() > 0
    summary({'left out': left_out})
  endif
endif
