/* Bringing the LPs' readings to LP 0. It asks those that are awake, and each answers at its next
 * turn. Nobody waits, so a run that needs no change is never held up. */
#ifndef ZW_ENGINE_SYNC_SURVEY_H
#define ZW_ENGINE_SYNC_SURVEY_H

#include "runtime/engine/move/policy.h"

/* ---- Every LP ---- */

void zw_survey_hear(const void *body);

/* Before each turn. */
void zw_survey_answer_if_asked(void);

/* Starts a new period, since the last was disturbed. Returns the events that this LP ran in it. */
uint64_t zw_survey_restart(void);

/* ---- LP 0 ---- */

/* The policy hears the talk. */
void zw_survey_open(struct zw_policy *policy);
void zw_survey_close(void);

void zw_survey_begin(void);
bool zw_survey_is_under_way(void);

/* Once for each survey, when all its answers are in; otherwise NULL. A period that was disturbed
 * has no `wall`. */
const struct zw_period *zw_survey_result(void);

#endif
