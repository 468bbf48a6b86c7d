modules += static_library('zw-engine-move',
  'deal.c', 'mobility.c', 'plan.c', 'policy.c', 'suspects.c', 'transfer.c', 'trial.c',
  kwargs: module_options)
