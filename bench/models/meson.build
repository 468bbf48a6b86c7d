programs += {
  'tandem': executable('tandem', 'tandem.c', dependencies: zerowarp_dep),
  'queue-stress': executable('queue-stress', 'queue_stress.c', dependencies: zerowarp_dep),
}
foreach name : ['awakening', 'cellular', 'circuit', 'epidemic']
  programs += {name: executable(name, name + '.c', dependencies: zerowarp_dep)}
endforeach
