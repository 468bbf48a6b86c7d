modules += static_library('zw-engine-entity',
  'arena.c', 'blocks.c', 'entities.c', 'holdings.c', 'image.c', 'layout.c', 'mappings.c', 'route.c', 'running.c',
  'timers.c',
  kwargs: module_options)
