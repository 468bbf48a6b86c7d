/* Finding and ending the children of a subreaper, to which every orphan below it comes. */
#ifndef ZW_LAUNCHER_CHILDREN_H
#define ZW_LAUNCHER_CHILDREN_H

#include <sys/types.h>

#include "base/vector.h"

typedef ZW_VECTOR(pid_t) zw_pids;

bool zw_has_children(void);

/* Appends this process's children, leaving out those in `spared`, which may be NULL. */
void zw_list_children(zw_pids *children, const zw_pids *spared);

/* Kills and reaps every descendant, except the children in `spared` and theirs. */
void zw_kill_descendants(const zw_pids *spared);

#endif
