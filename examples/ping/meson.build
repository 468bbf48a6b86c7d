programs += {
  'ping': executable('ping', 'ping.c', dependencies: zerowarp_dep),
  'phold-memo': executable('phold-memo', 'phold_memo.c', dependencies: zerowarp_dep),
}
