#include "runtime/launcher/cpus.h"

#include <stdlib.h>

#include "base/cgroup.h"
#include "base/fail.h"
#include "base/machine.h"

uint32_t zw_cores_given(void) {
    uint64_t cores = zw_usable_cores(), quota = zw_cgroup_cores("");
    return (uint32_t)ZW_MIN(cores, quota);
}

/* hwloc's plug-ins look for devices, and take longer to load than a short job takes to run. */
static int init_without_plugins(hwloc_topology_t *topology) {
    bool chosen = getenv("HWLOC_PLUGINS_PATH") != NULL;
    setenv("HWLOC_PLUGINS_PATH", "", 0);
    int result = hwloc_topology_init(topology);
    if (!chosen)
        unsetenv("HWLOC_PLUGINS_PATH");
    return result;
}

static bool load_given_cpus(hwloc_topology_t topology) {
    hwloc_topology_set_all_types_filter(topology, HWLOC_TYPE_FILTER_KEEP_NONE);
    hwloc_topology_set_type_filter(topology, HWLOC_OBJ_PACKAGE, HWLOC_TYPE_FILTER_KEEP_ALL);
    hwloc_topology_set_type_filter(topology, HWLOC_OBJ_L3CACHE, HWLOC_TYPE_FILTER_KEEP_ALL);
    hwloc_topology_set_type_filter(topology, HWLOC_OBJ_CORE, HWLOC_TYPE_FILTER_KEEP_ALL);
    /* This component visits every CPU in turn, given or not, to learn what Linux already says. */
    hwloc_topology_set_components(topology, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
    hwloc_cpuset_t given = hwloc_bitmap_alloc();
    bool loaded = given && hwloc_topology_load(topology) == 0 &&
                  hwloc_get_cpubind(topology, given, HWLOC_CPUBIND_THREAD) == 0 &&
                  hwloc_topology_restrict(topology, given, 0) == 0;
    hwloc_bitmap_free(given);
    return loaded;
}

hwloc_topology_t zw_cpus_survey(uint32_t lps) {
    hwloc_topology_t topology;
    if (lps == 1 || lps > zw_usable_cores() || init_without_plugins(&topology) != 0)
        return NULL;
    if (load_given_cpus(topology) && hwloc_get_nbobjs_by_type(topology, HWLOC_OBJ_PU) >= (int)lps)
        return topology;
    hwloc_topology_destroy(topology);
    return NULL;
}

void zw_cpus_share(hwloc_topology_t topology, uint32_t rank, uint32_t lps, hwloc_cpuset_t share) {
    bool whole_cores = hwloc_get_nbobjs_by_type(topology, HWLOC_OBJ_CORE) >= (int)lps;
    hwloc_obj_type_t unit = whole_cores ? HWLOC_OBJ_CORE : HWLOC_OBJ_PU;
    uint32_t units = (uint32_t)hwloc_get_nbobjs_by_type(topology, unit);
    hwloc_bitmap_zero(share);
    for (uint32_t i = rank * units / lps; i < (rank + 1) * units / lps; i++)
        hwloc_bitmap_or(share, share, hwloc_get_obj_by_type(topology, unit, i)->cpuset);
}

void zw_cpus_bind(hwloc_topology_t topology, uint32_t rank, uint32_t lps) {
    hwloc_cpuset_t share = hwloc_bitmap_alloc();
    if (!share)
        return;
    zw_cpus_share(topology, rank, lps, share);
    hwloc_set_cpubind(topology, share, HWLOC_CPUBIND_THREAD);
    hwloc_bitmap_free(share);
}
