/* The second half of --check: whether the results depend on what handlers write outside entities.
 *
 * Two forked twins run the model again from just after setup, with no commit handlers and no files.
 * The first runs plainly, and notes which globals and malloc'ed blocks its handlers change. The
 * second runs each event twice, as --check does, and puts that memory back after each event and
 * before the report. If the digest, tallies or output differ, the model depends on such writes.
 * Scratch space and tables that are built on first use make no difference, and pass.
 */
#ifndef ZW_ENGINE_UNDO_TWINS_H
#define ZW_ENGINE_UNDO_TWINS_H

#include "runtime/lp/driver.h"

enum zw_role { ZW_ORIGINAL, ZW_PLAIN_TWIN, ZW_FORGETFUL_TWIN };

/* At LP 0, after attaching. It returns in the original at once, and in each twin when the original
 * calls zw_twins_judge. A twin has a job of its own. */
enum zw_role zw_twins_start(void);

/* In the original, after the last event: runs the twins, and ends the job if they differ. It does
 * nothing in a twin, or if there are none. */
void zw_twins_judge(void);

/* A twin's steps, in order. In the original they do nothing. */
void zw_twin_after_init(void);
void zw_twin_after_event(uint64_t events);
void zw_twin_add_output(const char *text, size_t size);
void zw_twin_before_finish(void);
void zw_twin_before_report(const zw_lp_result *result, uint64_t tallies);
void zw_twin_end(void);

#endif
