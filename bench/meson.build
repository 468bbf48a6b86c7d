subdir('baselines')
subdir('models')
subdir('cache')
subdir('netsim')
