programs += {'cache-eviction': executable('cache-eviction', 'eviction.c', dependencies: zerowarp_dep)}
