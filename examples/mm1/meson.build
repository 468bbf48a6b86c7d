programs += {'mm1': executable('mm1', 'mm1.c', dependencies: zerowarp_dep)}
