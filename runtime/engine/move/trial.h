/* What policy.c and trial.c know of each other. */
#ifndef ZW_ENGINE_MOVE_TRIAL_H
#define ZW_ENGINE_MOVE_TRIAL_H

#include "runtime/engine/move/policy.h"

#define ZW_SETTLING_PERIOD 0.5e6
#define ZW_SHORT_PERIOD 2e6
#define ZW_LONG_PERIOD 16e6
#define ZW_DEAR_EVENT 300.0 /* ns; beside that, saving state and sending mail are slight */

/* Sets `wanted` for this many LPs. False if pinned parcels forbid it. */
bool zw_policy_lay_out(struct zw_policy *policy, uint32_t awake);
double zw_policy_cost_of_wanted(const struct zw_policy *policy);

/* After a period with no trial. With `plain`, only for one that comes before evening out the load.
 */
struct zw_decision zw_trial_consider(struct zw_policy *policy, const struct zw_period *period,
                                     bool plain);

/* After a period of a trial. */
struct zw_decision zw_trial_judge(struct zw_policy *policy, const struct zw_period *period);

#endif
