modules += static_library('zw-lp-report',
  'progress.c', 'report.c', 'result_file.c', 'stats.c', 'summary.c', 'trace.c',
  'waits.c',
  kwargs: module_options)
