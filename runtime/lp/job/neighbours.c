#include "runtime/lp/job/neighbours.h"

#include "base/basics.h"

uint32_t zw_neighbours_cores(const struct zw_neighbour *all, size_t count) {
    cpu_set_t any = {0};
    for (size_t i = 0; i < count; i++)
        CPU_OR(&any, &any, &all[i].cpus);
    return (uint32_t)CPU_COUNT(&any);
}

bool zw_neighbours_crowd(const struct zw_neighbour *all, size_t count,
                         const struct zw_neighbour *own) {
    int confined = 0;
    for (size_t i = 0; i < count; i++) {
        cpu_set_t either;
        CPU_OR(&either, &own->cpus, &all[i].cpus);
        confined += CPU_EQUAL(&either, &own->cpus);
    }
    return confined > CPU_COUNT(&own->cpus) || count > zw_neighbours_cores(all, count);
}

uint64_t zw_neighbours_memory(const struct zw_neighbour *all, size_t count,
                              const struct zw_neighbour *own, uint64_t available) {
    uint64_t in_host = 0, in_group = 0, in_both = 0;
    for (size_t i = 0; i < count; i++) {
        in_host += all[i].host == own->host;
        in_group += all[i].memory.group == own->memory.group;
        in_both += all[i].host == own->host && all[i].memory.group == own->memory.group;
    }
    return ZW_MIN(available / ZW_MAX(count, 1) * in_host,
                  own->memory.bytes / ZW_MAX(in_group, 1) * in_both);
}
