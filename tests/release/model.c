/* A model written against the first release, which uses every call and field of model.h and
 * cache.h. Do not update it: it stands for users' programs, and its results are on record. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <zerowarp/model.h>

enum { WALK, ALARM, SUM, WALKERS = 12, ADDERS = 4 };

static uint64_t stop_after, bytes = 40;
static double spread = 3;
static zw_section *roots;

struct walker {
    uint64_t hash, steps, *trail;
    zw_timer alarm;
    zw_bptr kept;
};

static void stir(uint64_t *hash, uint64_t value) {
    *hash = (*hash ^ value) * UINT64_C(0x100000001b3) + 1;
}

static uint64_t root_of(uint64_t number) {
    const uint64_t *known = zw_cache_begin(roots, &number, sizeof number, NULL);
    if (known)
        return *known;
    uint64_t root = 0;
    while ((root + 1) * (root + 1) <= number)
        root++;
    zw_cache_end(roots, &root, sizeof root);
    return root;
}

static void start(zw_entity *self, void *state) {
    ((struct walker *)state)->trail = zw_alloc(self, 8);
    zw_send(self, ZW_SELF, 1 + zw_self(self) % 3, WALK, NULL, 0);
}

static zw_bptr wrap_up(struct walker *walker) {
    zw_bptr body = zw_bptr_try_create(bytes, 1);
    memset(zw_bptr_data(body), (int)(walker->steps % 251), bytes);
    zw_bptr_set_link(body, 0, ZW_NULL);
    return zw_bptr_wrap(body, 0);
}

static uint64_t draw(zw_entity *self) {
    double sum = zw_random_uniform(self) + zw_random_exponential(self, spread);
    sum += zw_random_normal(self, 50, spread);
    sum += zw_random_pareto(self, 1, 3);
    return (uint64_t)sum + zw_random_poisson(self, 20);
}

static void walk(zw_entity *self, void *state, const zw_event *event) {
    struct walker *walker = state;
    stir(&walker->hash, (uint64_t)zw_now(self) + zw_sender(self) + event->kind + event->size);
    if (event->kind != WALK)
        return;
    zw_bptr body = zw_bptr_link(walker->kept, 0);
    if (body)
        stir(&walker->hash,
             zw_bptr_size(body) + zw_bptr_links(body) + *(uint8_t *)zw_bptr_data(body));
    zw_bptr_clear(&walker->kept);
    walker->kept = zw_bptr_retain(zw_payload(self));
    uint64_t *trail = zw_alloc(self, 8 * (1 + ++walker->steps % 200));
    *trail = *walker->trail + root_of(draw(self));
    zw_free(self, walker->trail);
    walker->trail = trail;
    if (zw_random_bits(self) % 4 == 0)
        stir(&walker->hash, zw_timer_cancel(self, &walker->alarm));
    else
        zw_timer_set(self, &walker->alarm, 9, ALARM, trail, 3);
    ZW_SCOPED zw_bptr parcel = wrap_up(walker);
    zw_id to = (zw_id)zw_random_below(self, WALKERS);
    zw_send_payload(self, to, 2 + (zw_time)zw_random_below(self, 9), WALK, trail, 8, parcel);
    zw_send(self, WALKERS + to % ADDERS, 2, SUM, &(uint64_t){*trail % 5}, 8);
    if (walker->steps % 100 == 0)
        zw_printf(self, "%" PRId64 ": %u has %" PRIx64 "\n", zw_now(self), zw_self(self),
                  walker->hash);
    if (walker->steps == stop_after)
        zw_stop(self);
    if (!*trail)
        zw_fail(self, "no trail");
}

static void rest(zw_entity *self, void *state) {
    zw_tally(self, "hash", (double)(((struct walker *)state)->hash % 100003));
}

static void add(zw_entity *self, void *state, const zw_event *event) {
    memcpy(zw_notes(self), state, 8);
    *(uint64_t *)state = (*(uint64_t *)state + *(const uint64_t *)event->data) % 7;
}

static void subtract(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    memcpy(state, zw_notes(self), 8);
}

static void commit(zw_entity *self, const zw_event *event) {
    if (*(uint64_t *)zw_notes(self) >= 7 || event->kind != SUM)
        zw_fail(self, "wrong notes");
}

static uint32_t pair_of(zw_id id) {
    return id / 2;
}

static uint32_t place(uint32_t group, uint32_t groups, uint32_t lps) {
    return (group % 3 ? zw_place_block : zw_place_round_robin)(group, groups, lps);
}

static void setup(zw_sim *sim) {
    if (zw_seed(sim) == 0)
        zw_refuse(sim, "the seed is %d", 0);
    zw_add_entities(sim, &(zw_type){"walker", sizeof(struct walker), start, walk, .finish = rest},
                    WALKERS);
    zw_add_entities(sim, &(zw_type){"adder", 8, NULL, add, NULL, subtract, commit, .memoize = true},
                    ADDERS);
    zw_set_lookahead(sim, 2);
    zw_set_groups(sim, (WALKERS + ADDERS) / 2, pair_of);
    zw_set_placement(sim, place);
    roots = zw_cache_section(zw_sim_cache(sim), "roots");
}

static void report(zw_sim *sim) {
    zw_total total = zw_tally_total(sim, "hash");
    printf("%" PRId64 ": %" PRIu64 " %.0f %.0f %.0f\n", zw_end_time(sim), total.count, total.sum,
           total.min, total.max);
    zw_cache *cache =
        zw_cache_create(&(zw_cache_config){ZW_CACHE_ON, 4096, 2, false, .oldest_first = true});
    roots = zw_cache_section(cache, "roots");
    for (uint64_t i = 0; i < 10; i++)
        root_of(i % 4);
    zw_cache_stats stats = zw_cache_statistics(cache);
    printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", stats.hits, stats.misses, stats.entries);
    zw_cache_destroy(cache);
}

int main(int argc, char **argv) {
    const zw_option options[] = {{"stop-after", ZW_OPTION_COUNT, &stop_after, .help = "steps"},
                                 {"bytes", ZW_OPTION_BYTES, &bytes, "", .min = 1},
                                 {"spread", ZW_OPTION_REAL, &spread, "", .max = 9},
                                 {0}};
    return zw_main(argc, argv,
                   &(zw_model){zw_version(), options, 1, 3000, setup, .report = report});
}
