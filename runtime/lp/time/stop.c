/* Stopping early, on a signal or at the wall limit, at one simulated time for all LPs.
 *
 * An LP that notices the cause, or hears of it from LP 0, commits nothing further and tells LP 0
 * how far it has got. The latest of these times becomes the end, and the others catch up to it. So
 * the results are exactly those of a run with that --end.
 */
#include <signal.h>
#include <unistd.h>

#include "base/machine.h"
#include "runtime/lp/time/timekeeper.h"

/* Programs such as timeout signal a process and then its group: that is one request, not two. */
#define ECHO_TIME (20 * ZW_MILLISECOND)

enum step { ASK, ANSWER, DECISION };

struct notice {
    uint16_t step, reason;
    uint32_t signal;
    zw_time at;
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

static void catch_signals(bool supervised) {
    zw_launcher_kills = supervised;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* A closed pipe or a full quota then fails the write, and is reported. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void tell(struct zw_timekeeper *time, uint32_t to, enum step step, zw_time at) {
    struct notice notice = {(uint16_t)step, (uint16_t)time->stop.reason, time->stop.signal, at};
    zw_mail_tell(time->mail, to, ZW_CHANNEL_STOP, &notice, sizeof notice);
}

static void tell_others(struct zw_timekeeper *time, enum step step, zw_time at) {
    for (uint32_t rank = 1; rank < time->world->lps; rank++)
        tell(time, rank, step, at);
}

static void decide(struct zw_timekeeper *time, zw_time end) {
    time->stop.frozen = false;
    time->stop.decided = end < time->end;
    time->end = ZW_MIN(time->end, end);
    time->restless = true;
}

static void count_answer(struct zw_timekeeper *time, zw_time reached) {
    time->stop.latest = ZW_MAX(time->stop.latest, reached);
    if (++time->stop.answers == time->world->lps) {
        tell_others(time, DECISION, time->stop.latest);
        decide(time, time->stop.latest);
    }
}

static void freeze(struct zw_timekeeper *time, enum zw_stop_reason reason, uint32_t number) {
    if (time->stop.reason)
        return;
    time->stop.frozen = true;
    time->stop.reason = reason;
    time->stop.signal = number;
    if (time->world->rank != 0) {
        tell(time, 0, ANSWER, time->stop.reached);
    } else {
        tell_others(time, ASK, 0);
        count_answer(time, time->stop.reached);
    }
}

static bool is_past_wall_limit(const struct zw_timekeeper *time, int64_t now) {
    return time->config->wall_limit && now - time->report->attached_at >= time->config->wall_limit;
}

bool zw_stop_is_wanted(const struct zw_timekeeper *time) {
    return zw_signal_caught || is_past_wall_limit(time, zw_clock());
}

void zw_stop_poll(struct zw_timekeeper *time) {
    if (time->finished || time->report->ended_at)
        return;
    int number = atomic_load_explicit(&zw_signal_caught, memory_order_relaxed);
    if (number)
        freeze(time, ZW_STOP_SIGNAL, (uint32_t)number);
    else if (is_past_wall_limit(time, time->now))
        freeze(time, ZW_STOP_WALL, 0);
}

static void on_record(void *context, const struct zw_record *record) {
    struct zw_timekeeper *time = context;
    struct notice notice;
    memcpy(&notice, record->body, sizeof notice);
    freeze(time, (enum zw_stop_reason)notice.reason, notice.signal);
    if (notice.reason > time->stop.reason) { /* LPs met different causes at once */
        time->stop.reason = (enum zw_stop_reason)notice.reason;
        time->stop.signal = notice.signal;
    }
    if (notice.step == ANSWER)
        count_answer(time, notice.at);
    else if (notice.step == DECISION)
        decide(time, notice.at);
}

void zw_stop_open(struct zw_timekeeper *time) {
    zw_mail_listen(time->mail, ZW_CHANNEL_STOP, on_record, time);
    if (time->config->stop_on_signal || time->config->wall_limit)
        zw_deadline_open(time);
    if (time->config->stop_on_signal)
        catch_signals(time->world->supervised);
}
