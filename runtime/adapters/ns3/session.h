/* An LP's entry into the job, and its exit. */
#ifndef ZEROWARP_NS3_SESSION_H
#define ZEROWARP_NS3_SESSION_H

#include <string>

namespace zerowarp {

/* Turns the adapter on. Only the first call has an effect. */
void start_session();

/* Attaches, unless this LP has. A script that opens a file before it runs joins the job then, when
 * the lookahead is not yet known. */
void join_job(int64_t lookahead_nanoseconds);

/* For common code. LP 0 goes on as a job of its own, and the others exit. */
void leave_to_first_lp(const std::string &reason);

/* The value of one of the adapter's GlobalValues, if the script called Enable. */
std::string global_value(const std::string &name);

/* An address on the stack above main's variables. */
const void *top_of_main();

} // namespace zerowarp

#endif
