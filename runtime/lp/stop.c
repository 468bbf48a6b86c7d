/* Stopping early, on a signal or at the wall limit, at one simulated time for all LPs.
 *
 * An LP that notices the cause, or hears of it from LP 0, commits nothing further and tells LP 0
 * how far it has got. The latest of these times becomes the end, and the others catch up to it. So
 * the results are exactly those of a run with that --end.
 */
#include <signal.h>
#include <unistd.h>

#include "heap/machine.h"
#include "runtime/lp/lp_private.h"

/* Programs such as timeout signal a process and then its group: that is one request, not two. */
#define ECHO_TIME (20 * ZW_MILLISECOND)

enum step { ASK, ANSWER, DECISION };

struct notice {
    uint16_t step, reason;
    uint32_t signal;
    zw_time time;
};

static _Atomic int zw_signal_caught;
static _Atomic int64_t zw_signal_caught_at;
static _Atomic bool zw_launcher_kills;

static void on_signal(int number) {
    int64_t now = zw_clock();
    if (!zw_signal_caught) {
        zw_signal_caught_at = now;
        zw_signal_caught = number;
        if (!zw_launcher_kills)
            zw_deadline_on_signal();
    } else if (number == SIGINT && !zw_launcher_kills && now - zw_signal_caught_at > ECHO_TIME) {
        signal(SIGINT, SIG_DFL);
        raise(SIGINT);
    }
}

void zw_stop_catch_signals(bool supervised) {
    zw_launcher_kills = supervised;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* A closed pipe or a full quota then fails the write, and is reported. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void tell(zw_lp *lp, uint32_t to, enum step step, zw_time time) {
    struct notice notice = {(uint16_t)step, (uint16_t)lp->stop.reason, lp->stop.signal, time};
    zw_lp_tell(lp, to, ZW_CHANNEL_STOP, &notice, sizeof notice);
}

static void tell_others(zw_lp *lp, enum step step, zw_time time) {
    for (uint32_t rank = 1; rank < lp->world->lps; rank++)
        tell(lp, rank, step, time);
}

static void decide(zw_lp *lp, zw_time end) {
    lp->stop.frozen = false;
    lp->stop.decided = end < lp->end;
    lp->end = ZW_MIN(lp->end, end);
    lp->restless = true;
}

static void count_answer(zw_lp *lp, zw_time reached) {
    lp->stop.latest = ZW_MAX(lp->stop.latest, reached);
    if (++lp->stop.answers == lp->world->lps) {
        tell_others(lp, DECISION, lp->stop.latest);
        decide(lp, lp->stop.latest);
    }
}

static void freeze(zw_lp *lp, enum zw_stop_reason reason, uint32_t number) {
    if (lp->stop.reason)
        return;
    lp->stop.frozen = true;
    lp->stop.reason = reason;
    lp->stop.signal = number;
    if (lp->world->rank != 0) {
        tell(lp, 0, ANSWER, lp->stop.reached);
    } else {
        tell_others(lp, ASK, 0);
        count_answer(lp, lp->stop.reached);
    }
}

static bool is_past_wall_limit(const zw_lp *lp, int64_t now) {
    return lp->config.wall_limit && now - lp->attached_at >= lp->config.wall_limit;
}

bool zw_stop_is_wanted(const zw_lp *lp) {
    return zw_signal_caught || is_past_wall_limit(lp, zw_clock());
}

void zw_stop_poll(zw_lp *lp) {
    if (lp->finished || lp->ended_at)
        return;
    int number = atomic_load_explicit(&zw_signal_caught, memory_order_relaxed);
    if (number)
        freeze(lp, ZW_STOP_SIGNAL, (uint32_t)number);
    else if (is_past_wall_limit(lp, lp->now))
        freeze(lp, ZW_STOP_WALL, 0);
}

void zw_stop_on_record(zw_lp *lp, const struct zw_record *record) {
    struct notice notice;
    memcpy(&notice, record->body, sizeof notice);
    freeze(lp, (enum zw_stop_reason)notice.reason, notice.signal);
    if (notice.reason > lp->stop.reason) { /* LPs met different causes at once */
        lp->stop.reason = (enum zw_stop_reason)notice.reason;
        lp->stop.signal = notice.signal;
    }
    if (notice.step == ANSWER)
        count_answer(lp, notice.time);
    else if (notice.step == DECISION)
        decide(lp, notice.time);
}
