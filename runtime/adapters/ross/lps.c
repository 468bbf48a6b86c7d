/* Defining LPs and KPs, and mapping them. */
#include "runtime/adapters/ross/lps.h"

#include "base/machine.h"
#include "base/units.h"
#include "runtime/adapters/ross/clcg4.h"
#include "runtime/adapters/ross/errors.h"

enum { LINE = 64, MOST_KPS = 1 << 24, MOST_STREAMS = 1 << 16, MOST_MESSAGE = 1 << 26 };

tw_lp **g_tw_lp;
tw_kp **g_tw_kp;
tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset, g_tw_rng_default = 1;
tw_kpid g_tw_nkp = 1;
tw_lp_map g_tw_mapping;
map_custom_f g_tw_custom_initial_mapping;
map_local_f g_tw_custom_lp_global_to_local_map;
tw_lptype *g_tw_lp_types;
tw_typemap_f g_tw_lp_typemap = map_onetype;
unsigned int g_tw_nRNG_per_lp = 1, g_tw_nRNG_core_per_lp = 1;
st_model_types *g_st_model_types;
size_t g_tw_msg_sz;

struct zw_ross_lps zw_ross_lps;

void zw_ross_no_such_lp(tw_lpid gid) {
    zw_die("the model's mapping finds no LP %lu on this rank; there are %lu LPs in all", gid,
           g_tw_total_lps);
}

tw_lp *tw_getlocal_lp(tw_lpid gid) {
    return zw_ross_find_lp(gid);
}

tw_lp *tw_getlp(tw_lpid index) {
    if (index >= zw_ross_lps.count || !g_tw_lp[index])
        zw_die(
            "no LP has the index %lu on this rank, for which tw_define_lps has made room for %zu",
            index, zw_ross_lps.count);
    return g_tw_lp[index];
}

tw_kp *tw_getkp(tw_kpid index) {
    if (index >= zw_ross_lps.kps || !g_tw_kp[index])
        zw_die("no KP has the index %lu on this rank, which has room for %zu", index,
               zw_ross_lps.kps);
    return g_tw_kp[index];
}

void tw_kp_onpe(tw_kpid index, tw_pe *pe) {
    if (index >= zw_ross_lps.kps)
        zw_die("tw_kp_onpe was given KP %lu, but g_tw_nkp is %zu", index, zw_ross_lps.kps);
    if (!g_tw_kp[index])
        g_tw_kp[index] = zw_calloc(1, sizeof(tw_kp));
    g_tw_kp[index]->id = index;
    g_tw_kp[index]->pe = pe;
}

void tw_lp_onpe(tw_lpid index, tw_pe *pe, tw_lpid gid) {
    if (index >= zw_ross_lps.count || g_tw_lp[index])
        zw_die("tw_lp_onpe was given the index %lu, which is taken or is not below %zu", index,
               zw_ross_lps.count);
    g_tw_lp[index] = (tw_lp *)(zw_ross_lps.first + index * zw_ross_lps.stride);
    *g_tw_lp[index] = (tw_lp){.id = index, .gid = gid, .pe = pe};
}

void tw_lp_onkp(tw_lp *lp, tw_kp *kp) {
    if (!lp || !kp)
        zw_die("tw_lp_onkp was given NULL; call tw_lp_onpe and tw_kp_onpe first");
    lp->kp = kp;
    kp->lp_count++;
}

void tw_lp_settype(tw_lpid index, tw_lptype *type) {
    tw_getlp(index)->type = type;
}

void st_model_settype(tw_lpid index, st_model_types *types) {
    tw_getlp(index)->model_types = types;
}

tw_lpid map_onetype(tw_lpid gid) {
    (void)gid;
    return 0;
}

void tw_lp_setup_types(void) {
    if (!g_tw_lp_types || !g_tw_lp_typemap)
        zw_die("tw_lp_setup_types needs g_tw_lp_types and g_tw_lp_typemap");
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        tw_lp_settype(i, &g_tw_lp_types[g_tw_lp_typemap(tw_getlp(i)->gid)]);
}

/* The streams for ties are numbered from the end of the models', which ROSS counts in 32 bits. */
static void seed_ties(tw_lp *lp) {
    tw_rng_stream stream;
    tw_lpid first = (uint32_t)(g_tw_nRNG_per_lp * g_tw_total_lps);
    tw_rand_initial_seed(&stream, first + lp->gid * g_tw_nRNG_core_per_lp, &zw_ross_tie_family);
    memcpy(lp->zw_ties, stream.Cg, sizeof lp->zw_ties);
}

void tw_rand_init_streams(tw_lp *lp, unsigned int streams, unsigned int core_streams) {
    if (streams > g_tw_nRNG_per_lp || core_streams > g_tw_nRNG_core_per_lp)
        zw_die("LP %lu asks for more streams than g_tw_nRNG_per_lp or g_tw_nRNG_core_per_lp",
               lp->gid);
    lp->rng = streams <= zw_ross_lps.streams ? (tw_rng_stream *)(lp + 1)
                                             : zw_calloc(streams, sizeof *lp->rng);
    memset(lp->rng, 0, streams * sizeof *lp->rng);
    for (unsigned i = 0; i < streams; i++)
        tw_rand_initial_seed(&lp->rng[i], lp->gid * g_tw_nRNG_per_lp + i, NULL);
    seed_ties(lp);
}

/* Zeroed, and in huge pages once it would fill a good part of one. */
static char *map_array(size_t bytes, const char *what) {
    if (bytes > zw_machine_memory())
        zw_ross_refuse("out of memory: this rank's %s need %s", what, zw_format_bytes(bytes).text);
    zw_ross_lps.bytes += bytes;
    return zw_map_private(bytes > ZW_HUGE_PAGE / 8 ? zw_round_up(bytes, ZW_HUGE_PAGE) : bytes);
}

/* What an event needs of an LP starts a cache line. An odd number of lines from one LP to the next
 * spreads them over the cache's sets. */
static void make_room(tw_lpid count) {
    size_t size = sizeof(tw_lp) + g_tw_nRNG_per_lp * sizeof(tw_rng_stream);
    size_t stride = zw_round_up(size, LINE) | LINE;
    size_t most = (size_t)UINT32_MAX * ZW_PLACE_UNIT / stride;
    if (count > most)
        zw_ross_refuse("tw_define_lps was given %lu LPs, and a rank holds at most %zu", count,
                       most);
    zw_ross_lps = (struct zw_ross_lps){
        .stride = stride, .count = count, .kps = g_tw_nkp, .streams = g_tw_nRNG_per_lp};
    zw_ross_lps.first = map_array(count * stride + LINE, "LPs") + LINE - offsetof(tw_lp, gid);
    g_tw_lp = zw_calloc(count, sizeof(tw_lp *));
    g_tw_kp = zw_calloc(g_tw_nkp, sizeof(tw_kp *));
}

static void map_regularly(void) {
    bool linear = g_tw_mapping == LINEAR;
    tw_lpid lps_in_kp = (g_tw_nlp + g_tw_nkp - 1) / g_tw_nkp;
    if (linear)
        g_tw_lp_offset = g_tw_mynode * g_tw_nlp;
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        tw_kp_onpe(i, g_tw_pe);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_onpe(i, g_tw_pe, linear ? g_tw_lp_offset + i : g_tw_mynode + i * zw_ross_ranks);
        tw_lp_onkp(g_tw_lp[i], g_tw_kp[linear ? i / lps_in_kp : i % g_tw_nkp]);
    }
}

static void vet_definition(tw_lpid count, size_t message_size) {
    if (!g_tw_pe)
        zw_die("tw_define_lps was called before tw_init");
    if (count == 0)
        zw_ross_refuse("tw_define_lps was given no LPs for rank %lu", g_tw_mynode);
    if (g_tw_nkp == 0 || g_tw_nkp > MOST_KPS)
        zw_ross_refuse("--nkp=%lu: must be from 1 to %d", g_tw_nkp, MOST_KPS);
    if (message_size > MOST_MESSAGE)
        zw_ross_refuse("messages have %zu bytes, and the limit is 64 MiB", message_size);
    if (g_tw_nRNG_per_lp > MOST_STREAMS)
        zw_ross_refuse("g_tw_nRNG_per_lp is %u, and the limit is %d", g_tw_nRNG_per_lp,
                       MOST_STREAMS);
    if (g_tw_mapping == CUSTOM && !g_tw_custom_initial_mapping)
        zw_ross_refuse("g_tw_mapping is CUSTOM, but g_tw_custom_initial_mapping is NULL");
}

void tw_define_lps(tw_lpid count, size_t message_size) {
    if (g_tw_nkp == 1)
        g_tw_nkp = nkp_per_pe;
    vet_definition(count, message_size);
    g_tw_total_lps = g_tw_nlp = count;
    g_tw_msg_sz = message_size;
    zw_ross_add_over_ranks(&g_tw_total_lps, 1);
    make_room(count);
    if (g_tw_mapping == CUSTOM)
        g_tw_custom_initial_mapping();
    else
        map_regularly();
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        if (g_tw_rng_default == 1)
            tw_rand_init_streams(tw_getlp(i), g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp);
        else
            seed_ties(tw_getlp(i));
    }
}

static const char *what_is_missing(const tw_lp *lp, bool reversible) {
    if (!lp->kp)
        return "no KP; call tw_lp_onkp";
    if (!lp->type)
        return "no type; call tw_lp_settype or tw_lp_setup_types";
    if (reversible && lp->type->event && !lp->type->revent)
        return "a type with no reverse handler, which this --synch needs";
    return NULL;
}

/* A state that may have a member of 16 bytes is aligned for it. */
static size_t place_state(size_t *used, size_t size) {
    size_t start = zw_round_up(*used, size % 16 ? 8 : 16);
    *used = start + size;
    return start;
}

void zw_ross_complete_lps(bool reversible) {
    if (!g_tw_lp)
        zw_die("tw_run was called before tw_define_lps");
    if (g_tw_mapping == CUSTOM && !g_tw_custom_lp_global_to_local_map)
        zw_ross_refuse("g_tw_mapping is CUSTOM, but g_tw_custom_lp_global_to_local_map is NULL");
    size_t bytes = 0, used = 0;
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_lp *lp = tw_getlp(i);
        const char *missing = what_is_missing(lp, reversible);
        if (missing)
            zw_ross_refuse("LP %lu has %s", lp->gid, missing);
        place_state(&bytes, lp->cur_state ? 0 : lp->type->state_sz);
        zw_ross_lps.largest_state = ZW_MAX(zw_ross_lps.largest_state, lp->type->state_sz);
    }
    zw_ross_lps.count = g_tw_nlp;
    char *states = map_array(bytes + LINE, "states");
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp *lp = g_tw_lp[i];
        char *state = states + place_state(&used, lp->cur_state ? 0 : lp->type->state_sz);
        lp->cur_state = lp->cur_state ? lp->cur_state : state;
    }
}
