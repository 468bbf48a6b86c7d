modules += static_library('zw-lp-mail',
  'inbox.c', 'mailbox.c', 'outbox.c', 'prefetch.c', 'remote.c',
  kwargs: module_options)
