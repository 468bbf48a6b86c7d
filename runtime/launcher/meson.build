zwrun = executable('zwrun', 'main.c', dependencies: [zerowarp_private_dep, hwloc_dep], install: true)
