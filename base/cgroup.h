/* The limits that control groups, of version 1 or 2, set for this process: the tightest of its own
 * group and all above it. `root` goes before every path, and is "" except in tests. */
#ifndef ZW_BASE_CGROUP_H
#define ZW_BASE_CGROUP_H

#include <zerowarp/base.h>

struct zw_memory_limit {
    uint64_t bytes; /* UINT64_MAX if there is none */
    uint64_t group; /* tells the group that sets it from the machine's others */
};

struct zw_memory_limit zw_cgroup_memory(const char *root);

/* The CPU quota in whole CPUs, and at least 1; UINT64_MAX if there is none. */
uint64_t zw_cgroup_cores(const char *root);

#endif
