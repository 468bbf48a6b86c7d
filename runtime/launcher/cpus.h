/* Which CPUs each LP runs on.
 *
 * The CPUs that zwrun was given are cut into one share of neighbouring cores for each LP. LPs of a
 * job then never compete, while the kernel can still move concurrent jobs apart within the shares.
 * With more LPs than CPUs nothing is bound, so that no CPU idles while an LP waits for another.
 */
#ifndef ZW_LAUNCHER_CPUS_H
#define ZW_LAUNCHER_CPUS_H

#include <hwloc.h>
#include <stdint.h>

/* The CPUs in this process's affinity mask, or fewer if its control group has a quota. */
uint32_t zw_cores_given(void);

/* The topology of the CPUs given, or NULL if there is nothing to bind or no way to. */
hwloc_topology_t zw_cpus_survey(uint32_t lps);

/* For a job with at most as many LPs as the topology has CPUs. */
void zw_cpus_share(hwloc_topology_t topology, uint32_t rank, uint32_t lps, hwloc_cpuset_t share);

/* Binds this process. A refusal costs only speed, and is ignored. */
void zw_cpus_bind(hwloc_topology_t topology, uint32_t rank, uint32_t lps);

#endif
