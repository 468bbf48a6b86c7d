/* --check: each event runs forward, back, and forward again as a replay. Going back must restore
 * the state, and the replay must leave the same state and make the same sends. */
#ifndef ZW_ENGINE_UNDO_CHECK_H
#define ZW_ENGINE_UNDO_CHECK_H

#include <zerowarp/base.h>

/* Runs up to `most` events before `limit`, and returns how many it took off the queue. */
size_t zw_run_checked(zw_time limit, size_t most);

#endif
