subdir('baselines')
