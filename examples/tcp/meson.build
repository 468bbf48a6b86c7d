programs += {'tcp': executable('tcp', 'network.c', 'tahoe.c', 'tcp.c', dependencies: zerowarp_dep)}
