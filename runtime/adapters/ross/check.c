/* --synch=6. As under the engine's --check, each event is run, reversed and run again. The reverse
 * handler must restore the state and the streams, and the second run must do what the first did. */
#include <stdlib.h>

#include "runtime/adapters/ross/history.h"

struct image {
    struct zw_bytes state, streams;
};

static ZW_VECTOR(crv_checkpointer) zw_checkpointers;
static struct image zw_before_event, zw_after_event;

void crv_add_custom_state_checkpoint(crv_checkpointer *checkpointer) {
    ZW_APPEND(zw_checkpointers, *checkpointer);
}

static const crv_checkpointer *checkpointer_of(const tw_lp *lp) {
    static const crv_checkpointer none;
    for (size_t i = 0; i < zw_checkpointers.count; i++)
        if (zw_checkpointers.at[i].lptype == lp->type)
            return &zw_checkpointers.at[i];
    return &none;
}

static size_t streams_of(const tw_lp *lp) {
    return lp->rng == (const void *)(lp + 1) ? zw_ross_lps.streams : lp->rng != NULL;
}

static void save(struct image *image, const tw_lp *lp, const crv_checkpointer *custom) {
    size_t size = ZW_MAX(lp->type->state_sz, custom->sz_storage);
    image->state.count = image->streams.count = 0;
    memset(zw_bytes_extend(&image->state, size), 0, size);
    if (custom->save_lp)
        custom->save_lp(image->state.at, lp->cur_state);
    else
        memcpy(image->state.at, lp->cur_state, lp->type->state_sz);
    zw_bytes_append(&image->streams, lp->rng, streams_of(lp) * sizeof *lp->rng);
}

static _Noreturn void report(const char *finding, bool reversed) {
    zw_die("--synch=6: %s %s; %s", finding,
           reversed ? "after the reverse handler, compared with before the event"
                    : "in the event's second run, compared with its first",
           reversed ? "the reverse handler must undo every write and every draw"
                    : "a handler must depend on nothing that its reverse handler leaves changed");
}

static void print_states(const struct image *image, tw_event *event,
                         const crv_checkpointer *custom) {
    void *state = event->dest_lp->cur_state;
    print_lpstate_f print_saved = custom->save_lp ? custom->print_checkpoint : custom->print_lp;
    if (print_saved)
        print_saved(stderr, "expected: ", image->state.at);
    if (custom->print_lp)
        custom->print_lp(stderr, "found: ", state);
    if (custom->print_event)
        custom->print_event(stderr, "event: ", state, tw_event_data(event));
}

static void compare(const struct image *image, tw_event *event, const crv_checkpointer *custom,
                    bool reversed) {
    const tw_lp *lp = event->dest_lp;
    const unsigned char *state = lp->cur_state;
    char finding[128] = "";
    if (custom->check_lps && !custom->check_lps(image->state.at, state))
        snprintf(finding, sizeof finding, "the model's check_lps finds the state different");
    for (size_t at = 0; !custom->check_lps && !*finding && at < lp->type->state_sz; at++)
        if (state[at] != image->state.at[at])
            snprintf(finding, sizeof finding, "byte %zu of the state is 0x%02x, not 0x%02x,", at,
                     state[at], image->state.at[at]);
    const tw_rng_stream *streams = (const tw_rng_stream *)image->streams.at;
    for (size_t i = 0; !*finding && i < streams_of(lp); i++)
        if (memcmp(streams[i].Cg, lp->rng[i].Cg, sizeof streams->Cg) != 0)
            snprintf(finding, sizeof finding, "stream %zu is off by %ld draws", i,
                     (long)(lp->rng[i].count - streams[i].count));
    if (*finding) {
        print_states(image, event, custom);
        report(finding, reversed);
    }
    if (custom->clean_lp)
        custom->clean_lp(image->state.at);
}

/* Runs the first event, and returns a hash of where and when it sent. Messages may hold pointers,
 * which differ from run to run. */
static uint64_t run_first(void) {
    uint64_t hash = 0, at = zw_ross_history.effects.tail;
    zw_time before = zw_ross.run_before; /* which the first run may have brought forward */
    zw_ross.run_before = ZW_NEVER;
    zw_ross_speculate(1);
    zw_ross.run_before = ZW_MIN(zw_ross.run_before, before);
    for (; at < zw_ross_history.effects.tail; at++) {
        const struct zw_ross_effect *effect = zw_ross_effect_at(at);
        if (effect->kind == ZW_SENT_HERE)
            hash = ((hash * 31 + effect->event->dest_lpid) * 31 + 1) ^
                   (uint64_t)zw_bits_of(effect->event->recv_ts);
    }
    return hash;
}

static void check(tw_event *event) {
    const tw_lp *lp = event->dest_lp;
    const crv_checkpointer *custom = checkpointer_of(lp);
    save(&zw_before_event, lp, custom);
    uint64_t sends = run_first();
    save(&zw_after_event, lp, custom);
    zw_ross_undo(event);
    compare(&zw_before_event, event, custom, true);
    bool same_sends = run_first() == sends;
    compare(&zw_after_event, event, custom, false);
    if (!same_sends)
        report("the sends differ", false);
    zw_ross_commit_step();
}

size_t zw_ross_run_checked(size_t most) {
    size_t count = 0;
    for (; count < most && zw_ross_next_time() < zw_ross.run_before; count++)
        check(zw_ross_peek());
    return count;
}
