subdir('baselines')
subdir('models')
subdir('cache')
