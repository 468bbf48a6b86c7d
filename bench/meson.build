subdir('baselines')
subdir('models')
