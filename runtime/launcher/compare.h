/* zwrun --ns3 --compare: runs a script on one LP and then on several, and compares what they write.
 *
 * Both runs are in the user's own folder, so they find their input. The adapter lists each file
 * that it opens for writing. Between the runs zwrun keeps a copy of those, and puts back what the
 * script would find: no file where there was none, and the old end of one that it appends to. */
#ifndef ZW_LAUNCHER_COMPARE_H
#define ZW_LAUNCHER_COMPARE_H

#include "runtime/launcher/plan.h"

/* Returns zwrun's exit status. */
int zw_compare_runs(const struct zw_plan *plan);

#endif
