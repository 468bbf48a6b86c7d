/* Giving every LP all of zwrun's standard input.
 *
 * A file is opened anew for each LP after the first. A pipe or a socket is copied into one pipe for
 * each LP, through a spool file, so an LP that reads late or never holds up no other. A terminal or
 * any other device is inherited.
 *
 * A job that reads nothing must take nothing, as in `... | while read seed; do zwrun ...; done`. So
 * the first bytes are only peeked at, and are taken once an LP has read them.
 */
#ifndef ZW_LAUNCHER_FEED_H
#define ZW_LAUNCHER_FEED_H

#include <poll.h>
#include <sys/types.h>
#include <zerowarp/base.h>

struct zw_feed {
    enum { ZW_FEED_INHERITED, ZW_FEED_FILE, ZW_FEED_STREAM } kind;
    uint32_t lps;
    off_t start;          /* of a file */
    struct pollfd *polls; /* each LP's pipe, then the input, then the caller's descriptor */
    off_t *sent;          /* by LP */
    int spool;
    off_t spooled, freed;
    size_t peeked; /* bytes of the spool that are still in the input too */
    bool ended;
};

void zw_feed_open(struct zw_feed *feed, uint32_t lps);

/* A descriptor to be this LP's standard input, for the caller to close; -1 if it inherits zwrun's.
 * Exits if there can be none. */
int zw_feed_connect(struct zw_feed *feed, uint32_t rank);

/* Moves what input it can, after waiting at most `timeout` for some, or for `other` to be readable.
 */
void zw_feed_pump(struct zw_feed *feed, int other, int64_t timeout);

void zw_feed_close(struct zw_feed *feed);

#endif
