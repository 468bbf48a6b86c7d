#include "runtime/engine/sync/survey.h"

#include <stdlib.h>

#include "base/machine.h"
#include "runtime/engine/sync/gauge.h"
#include "runtime/lp/driver.h"

/* An answer is any number of slips with talk, and then one with the reading. */
enum kind { QUESTION, TALK, READING };

struct slip {
    uint32_t kind, talk_count;
};

#define MOST_TALK ((ZW_MAX_RECORD_BODY - sizeof(struct slip)) / sizeof(struct zw_talk))

static struct {
    bool asked;
    /* LP 0's: */
    struct zw_policy *policy;
    struct zw_period period;
    double *load;
    uint32_t awaited;
    bool under_way;
    int64_t period_began;
} zw_survey;

static void add_talk(const struct zw_talk *talk, size_t count) {
    for (const struct zw_talk *end = talk + count; talk < end; talk++) {
        if (talk->from == talk->to)
            zw_survey.load[talk->to] += talk->load;
        else
            zw_policy_hear(zw_survey.policy, *talk);
    }
}

static void add_reading(const struct zw_reading *reading) {
    struct zw_period *period = &zw_survey.period;
    period->useful += reading->useful;
    period->events += (double)reading->events;
    period->batches += (double)reading->batches;
    period->processor += (double)reading->processor;
    period->saved += (double)reading->saved;
    period->pending += (double)reading->pending;
    zw_survey.awaited--;
}

void zw_survey_hear(const void *body) {
    const struct slip *slip = body;
    if (slip->kind == QUESTION)
        zw_survey.asked = true;
    else if (slip->kind == TALK)
        add_talk((const struct zw_talk *)(slip + 1), slip->talk_count);
    else
        add_reading((const struct zw_reading *)(slip + 1));
}

static void send_slip(uint32_t to, struct slip slip, const void *contents, size_t size) {
    struct slip *body = zw_driver_survey(to, sizeof slip + size);
    *body = slip;
    memcpy(body + 1, contents, size);
}

void zw_survey_answer_if_asked(void) {
    if (ZW_LIKELY(!zw_survey.asked))
        return;
    zw_survey.asked = false;
    struct zw_talks talks = {0};
    struct zw_reading reading = zw_gauge_read(&talks);
    if (zw_status.rank == 0) {
        add_talk(talks.at, talks.count);
        add_reading(&reading);
    } else {
        for (size_t at = 0, count; (count = ZW_MIN(talks.count - at, MOST_TALK)); at += count)
            send_slip(0, (struct slip){TALK, (uint32_t)count}, talks.at + at,
                      count * sizeof *talks.at);
        send_slip(0, (struct slip){READING, 0}, &reading, sizeof reading);
    }
    free(talks.at);
}

uint64_t zw_survey_restart(void) {
    struct zw_talks talks = {0};
    uint64_t events = zw_gauge_read(&talks).events;
    free(talks.at);
    zw_survey.period.wall = 0;
    zw_survey.period_began = zw_clock();
    return events;
}

void zw_survey_open(struct zw_policy *policy) {
    zw_survey.policy = policy;
    zw_survey.load = zw_calloc(policy->loads.parcels, sizeof *zw_survey.load);
}

void zw_survey_close(void) {
    free(zw_survey.load);
}

void zw_survey_begin(void) {
    const struct zw_loads *loads = &zw_survey.policy->loads;
    int64_t now = zw_clock();
    memset(zw_survey.load, 0, loads->parcels * sizeof *zw_survey.load);
    zw_survey.period =
        (struct zw_period){(double)(now - zw_survey.period_began), .load = zw_survey.load};
    zw_survey.period_began = now;
    zw_survey.awaited = loads->lps;
    zw_survey.under_way = zw_survey.asked = true;
    for (uint32_t rank = 1; rank < loads->lps; rank++)
        send_slip(rank, (struct slip){QUESTION, 0}, "", 0);
    zw_survey_answer_if_asked();
}

bool zw_survey_is_under_way(void) {
    return zw_survey.under_way;
}

const struct zw_period *zw_survey_result(void) {
    if (!zw_survey.under_way || zw_survey.awaited)
        return NULL;
    zw_survey.under_way = false;
    return &zw_survey.period;
}
