#include "runtime/engine/entity/mappings.h"

#include <stdio.h>
#include <stdlib.h>

/* AddressSanitizer's shadow covers most of the numbers below this. */
#ifdef __SANITIZE_ADDRESS__
#define LOWEST UINT64_C(0x10007fff8000)
#else
#define LOWEST UINT64_C(1)
#endif

bool zw_mappings_read(struct zw_mappings *mappings) {
    FILE *maps = fopen("/proc/self/maps", "re");
    char *line = NULL, *rest;
    for (size_t room = 0; maps && getline(&line, &room, maps) > 0;) {
        struct zw_mapping mapping = {.start = strtoull(line, &rest, 16)};
        mapping.end = strtoull(rest + 1, &rest, 16);
        mapping.fixed = mapping.end <= UINT32_MAX && rest[4] == 'p' && !strstr(rest, "[heap]");
        mapping.constant = mapping.fixed && rest[2] != 'w' && strchr(rest, '/');
        if (!zw_is_lasting_address(mapping.start) && mapping.start >= LOWEST &&
            mapping.end >> 56 == 0 && strncmp(rest, " ---", 4) != 0)
            ZW_APPEND(mappings->list, mapping);
    }
    free(line);
    if (maps)
        fclose(maps);
    if (!mappings->list.count)
        return false;
    mappings->lowest = mappings->list.at[0].start;
    mappings->span = mappings->list.at[mappings->list.count - 1].end - mappings->lowest;
    return true;
}

const struct zw_mapping *zw_mappings_find(const struct zw_mappings *mappings, uint64_t word) {
    const struct zw_mapping *last = mappings->list.at; /* that starts at or before it */
    for (size_t span = mappings->list.count; span > 1; span -= span / 2)
        last += last[span / 2].start <= word ? span / 2 : 0;
    return word - last->start <= last->end - last->start ? last : NULL;
}
