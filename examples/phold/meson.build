programs += {'phold': executable('phold', 'phold.c', dependencies: zerowarp_dep)}
