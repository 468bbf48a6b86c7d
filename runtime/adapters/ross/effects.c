/* A model's calls, other than sends, that a rollback must take back. */
#include <stdlib.h>

#include "runtime/adapters/ross/history.h"

/* What an event added to each byte of its LP's state, from the first that it changed to the last.
 */
struct delta {
    size_t start, size;
    unsigned char added[];
};

static struct zw_bytes zw_snapshot;

static bool may_be_undone(void) {
    return zw_ross.sends == ZW_SENDS_LOGGED;
}

static struct zw_ross_step *running_step(void) {
    return zw_ross_step_at(zw_ross_history.steps.tail - 1);
}

static void log_block(enum zw_ross_effect_kind kind, void *block) {
    zw_ross_log(kind)->block = block;
    running_step()->flags |= ZW_STEP_HAS_BLOCKS;
}

int tw_output(tw_lp *lp, const char *format, ...) {
    (void)lp;
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = may_be_undone() ? vasprintf(&text, format, arguments) : vprintf(format, arguments);
    va_end(arguments);
    if (may_be_undone() && size < 0)
        zw_die("tw_output cannot format its text");
    if (may_be_undone())
        log_block(ZW_OUTPUT, text);
    return size;
}

/* As in ROSS, it has no effect in a run that is not optimistic. */
void tw_lp_suspend(tw_lp *lp, int reverse_this_event, int error_number) {
    (void)error_number;
    if (!may_be_undone() || g_tw_synchronization_protocol == SEQUENTIAL_ROLLBACK_CHECK)
        return;
    if (lp != running_step()->event->dest_lp)
        zw_die("tw_lp_suspend: an LP can suspend only itself");
    lp->zw_history |= ZW_SUSPENDED;
    running_step()->flags |= ZW_STEP_SUSPENDS | (reverse_this_event ? 0 : ZW_STEP_NO_REVERSE);
}

void tw_snapshot(tw_lp *lp, size_t state_size) {
    zw_snapshot.count = 0;
    if (may_be_undone())
        zw_bytes_append(&zw_snapshot, lp->cur_state, state_size);
}

long tw_snapshot_delta(tw_lp *lp, size_t state_size) {
    enum { STRIDE = 64 };
    if (!may_be_undone())
        return 0;
    if (state_size > zw_snapshot.count)
        zw_die("tw_snapshot_delta was called with no tw_snapshot of as many bytes before it");
    const unsigned char *before = zw_snapshot.at, *after = lp->cur_state;
    size_t start = 0, end = state_size;
    while (end - start >= STRIDE && memcmp(before + start, after + start, STRIDE) == 0)
        start += STRIDE;
    while (end - start >= STRIDE &&
           memcmp(before + end - STRIDE, after + end - STRIDE, STRIDE) == 0)
        end -= STRIDE;
    struct delta *delta = zw_realloc(NULL, sizeof *delta + end - start, 1);
    *delta = (struct delta){start, end - start};
    for (size_t at = start; at < end; at++)
        delta->added[at - start] = (unsigned char)(after[at] - before[at]);
    log_block(ZW_DELTA, delta);
    return (long)delta->size;
}

void tw_snapshot_restore(tw_lp *lp, size_t state_size) {
    uint64_t step = zw_ross_history.undoing;
    for (uint64_t at = step ? zw_ross_effects_end(step) : 0;
         step && at-- > zw_ross_step_at(step)->effects;) {
        if (zw_ross_effect_at(at)->kind != ZW_DELTA)
            continue;
        const struct delta *delta = zw_ross_effect_at(at)->block;
        unsigned char *state = lp->cur_state;
        for (size_t i = 0; i < delta->size && delta->start + i < state_size; i++)
            state[delta->start + i] -= delta->added[i];
        return;
    }
    zw_die("tw_snapshot_restore is for the reverse of an event that called tw_snapshot_delta");
}
