/* Finding the memory that a model has from malloc. This reads glibc's main arena and mapped blocks,
 * and finds nothing under another allocator. It is for forked copies alone. */
#ifndef ZW_ENGINE_UNDO_MALLOCED_H
#define ZW_ENGINE_UNDO_MALLOCED_H

#include "runtime/engine/undo/snapshot.h"

/* Before setup: from now on the runtime's own blocks are noted.
 */
void zw_malloced_open(void);
void zw_malloced_close(void);

/* Lists the model's blocks as they are now, and drops from the snapshot any that has been freed,
 * even if the runtime has its memory now. */
void zw_malloced_survey(struct zw_snapshot *snapshot);

/* Adds the listed blocks that these bytes point into, and those that they lead to in turn. */
void zw_malloced_follow(struct zw_snapshot *snapshot, const unsigned char *bytes, size_t size);

/* Adds the globals, and all that they lead to. */
void zw_malloced_watch_all(struct zw_snapshot *snapshot);

#endif
