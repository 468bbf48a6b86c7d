modules += static_library('zw-engine-memo',
  'memo.c', 'options.c', 'transcript.c',
  kwargs: module_options)
