/* Looking for what a checkpoint cannot hold: pointers to this process's own memory.
 *
 * Any 8 bytes, aligned or not, that would be an address in one of its mappings are a hit. Data can
 * hit by chance, but then the same field of other entities has many values of that magnitude which
 * miss, since mappings fill little of the address space. A field of pointers has none. So hits are
 * weighed against near misses, for each type, place and offset. Where such a site is not one field,
 * other fields' misses count too, so it takes far more of them.
 */
#include <stdlib.h>
#include <sys/mman.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#include "runtime/engine/checkpoint/private.h"
#include "runtime/engine/entity/mappings.h"
#include "runtime/engine/undo/globals.h"

enum { EXACT_OFFSETS = 256 }; /* later ones share a site by alignment */
enum { MISSES_IN_A_FIELD = 64, MISSES_AMONG_FIELDS = 4096 }; /* that explain one hit as chance */

struct site {
    uint64_t hits, misses;
    uint64_t offset; /* of the first hit */
    zw_id id;
};

typedef struct site sites[ZW_PLACES][EXACT_OFFSETS + 8];

struct zw_vetting {
    struct zw_mappings mappings;
    bool widths[65]; /* in bits, of the addresses in them */
    bool points_into_program;
    sites **by_range; /* each made on first use */
};

static bool vouches(const zw_type *type) {
    return type->mobility == ZW_MOVE_ALWAYS || type->load;
}

struct zw_vetting *zw_vetting_open(void) {
    struct zw_vetting *vetting = zw_calloc(1, sizeof *vetting);
    vetting->by_range = zw_calloc(zw_entities.range_count, sizeof(sites *));
    zw_mappings_read(&vetting->mappings);
    for (size_t i = 0; i < vetting->mappings.list.count; i++) {
        const struct zw_mapping *mapping = &vetting->mappings.list.at[i];
        for (unsigned width = zw_bit_width(mapping->start); width <= zw_bit_width(mapping->end);
             width++)
            vetting->widths[width] = true;
    }
    return vetting;
}

/* Whether a word that lies in a mapping is like a pointer to something there. Small integers side
 * by side give runs of zero bits, which a randomised address lacks. A pointer is seldom unaligned,
 * so one that is must lead to memory in use. */
static bool is_plausible(uint64_t word, size_t offset) {
    void *target = zw_pointer_to(word);
#ifdef __SANITIZE_ADDRESS__
    /* Its own addresses are round numbers, which bytes in a pattern often make. */
    if (offset % sizeof word || __asan_address_is_poisoned(target))
        return false;
#else
    if ((uint32_t)word >> 16 == 0)
        return false;
#endif
    unsigned char resident = 1;
    if (offset % sizeof word)
        mincore((char *)target - word % zw_page_size(), 1, &resident);
    return resident & 1;
}

static void weigh(struct zw_vetting *vetting, zw_id id, enum zw_place place, size_t offset,
                  uint64_t word) {
    const struct zw_mapping *mapping = zw_mappings_find(&vetting->mappings, word);
    if (mapping && mapping->fixed) {
        vetting->points_into_program = true;
        return;
    }
    sites **all = &vetting->by_range[zw_range_of(id) - zw_entities.ranges];
    if (!*all)
        *all = zw_calloc(1, sizeof **all);
    struct site *site =
        &(**all)[place][offset < EXACT_OFFSETS ? offset : EXACT_OFFSETS + offset % 8];
    if (!mapping || !is_plausible(word, offset))
        site->misses++;
    else if (!site->hits++)
        *site = (struct site){1, site->misses, offset, id};
}

void zw_vet(struct zw_vetting *vetting, zw_id id, enum zw_place place, const void *bytes,
            size_t size) {
    const zw_type *type = zw_range_of(id)->type;
    if (place == ZW_IN_EVENT ? type->mobility == ZW_MOVE_ALWAYS : vouches(type))
        return;
    for (size_t offset = 0; offset + sizeof(uint64_t) <= size; offset++) {
        uint64_t word;
        memcpy(&word, (const char *)bytes + offset, sizeof word);
        if (ZW_UNLIKELY(vetting->widths[zw_bit_width(word)]) && !zw_is_lasting_address(word))
            weigh(vetting, id, place, offset, word);
    }
}

static void judge(const struct site *site, enum zw_place place, struct zw_trouble *suspicion) {
    static const char *const places[] = {"its state", "a block", "an event's data"};
    bool is_field = place == ZW_IN_STATE && site->offset < EXACT_OFFSETS;
    if (site->hits * (is_field ? MISSES_IN_A_FIELD : MISSES_AMONG_FIELDS) > site->misses)
        zw_note_trouble(
            suspicion,
            "entity %u (%s) seems to point to its process's own memory, at byte %llu of "
            "%s; use an index, a handle, zw_alloc or a shared table%s, or ZW_MOVE_ALWAYS "
            "if that is no pointer",
            site->id, zw_range_of(site->id)->type->name, (unsigned long long)site->offset,
            places[place], place == ZW_IN_EVENT ? "" : ", give the type save and load handlers");
}

static void judge_model(struct zw_trouble *suspicion) {
    bool all_vouch = true;
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const zw_type *type = &zw_layout.populations.at[i].type;
        all_vouch &= vouches(type);
        if (type->mobility == ZW_MOVE_NEVER && !type->load)
            zw_note_trouble(suspicion,
                            "type '%s' has ZW_MOVE_NEVER, so it may depend on its process; give it "
                            "a load handler, even an empty one",
                            type->name);
    }
    if (!all_vouch && *zw_globals_changes())
        zw_note_trouble(suspicion,
                        "handlers write to %s, which a checkpoint does not hold; keep it in an "
                        "entity's state, or if nothing depends on it give each type ZW_MOVE_ALWAYS "
                        "or a load handler",
                        zw_globals_changes());
}

bool zw_vetting_close(struct zw_vetting *vetting, struct zw_trouble *suspicion) {
    for (size_t range = 0; range < zw_entities.range_count; range++) {
        sites *all = vetting->by_range[range];
        for (enum zw_place place = 0; all && place < ZW_PLACES; place++)
            for (size_t i = 0; i < EXACT_OFFSETS + 8; i++)
                judge(&(*all)[place][i], place, suspicion);
        free(all);
    }
    judge_model(suspicion);
    if (!vetting->mappings.list.count)
        zw_note_trouble(suspicion, "/proc/self/maps cannot be read, so pointers cannot be found");
    bool points_into_program = vetting->points_into_program;
    free(vetting->mappings.list.at);
    free(vetting->by_range);
    free(vetting);
    return points_into_program;
}
