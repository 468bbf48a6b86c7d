programs += {'multicast': executable('multicast', 'multicast.c', dependencies: zerowarp_dep)}
