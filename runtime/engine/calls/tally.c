/* Adding to tallies, and reading them. */
#include <math.h>

#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/output/tallies.h"
#include "runtime/engine/undo/history.h"

static void add(zw_entity *self, const char *name, double value, zw_time weight) {
    zw_note_use(self, ZW_USED_OUTPUT);
    if (!(self->mode & ZW_COMMITTING) && !zw_takes_effect("adding to a tally"))
        return;
    if (strlen(name) >= ZW_TALLY_NAME_SIZE)
        zw_fail(self, "a tally's name has at most %d bytes", ZW_TALLY_NAME_SIZE - 1);
    else if (!isfinite(value))
        zw_fail(self, "added %g to the tally '%s'", value, name);
    else if (weight < 0)
        zw_fail(self, "added to the tally '%s' with a negative weight", name);
    if (self->mode & ZW_MUTED || weight == 0)
        return;
    ZW_SHIELDED;
    struct zw_sample sample = {zw_tally_number(name), (uint64_t)weight, value};
    if (self->mode & ZW_LOGGING)
        *(struct zw_sample *)zw_log_effect(ZW_TALLIED, sizeof sample) = sample;
    else
        zw_tally_record(&sample);
}

void zw_tally(zw_entity *self, const char *name, double value) {
    add(self, name, value, 1);
}

void zw_tally_weighted(zw_entity *self, const char *name, double value, zw_time weight) {
    add(self, name, value, weight);
}

/* What an LP has so far depends on the placement. */
static void require_report(const char *call) {
    if (zw_running.self.event)
        zw_die("%s is for report, not for a handler", call);
}

zw_total zw_tally_total(const zw_sim *sim, const char *name) {
    (void)sim;
    struct zw_tally_figures figures = zw_tally_figures(name);
    return (zw_total){figures.count, figures.sum, figures.min, figures.max};
}

double zw_tally_mean(const zw_sim *sim, const char *name) {
    (void)sim;
    require_report(__func__);
    return zw_tally_figures(name).mean;
}

double zw_tally_deviation(const zw_sim *sim, const char *name) {
    (void)sim;
    require_report(__func__);
    return zw_tally_figures(name).deviation;
}

double zw_tally_quantile(const zw_sim *sim, const char *name, double fraction) {
    (void)sim;
    require_report(__func__);
    if (!(fraction >= 0 && fraction <= 1))
        zw_die("zw_tally_quantile takes a fraction from 0 to 1, not %g", fraction);
    return zw_tally_value_at(name, fraction);
}
