/* What the LPs of a job must have been given alike. Each notes its terms before it attaches, and
 * LP 0 compares them with its own. A term that only one of two LPs has is not compared. */
#ifndef ZW_LP_TERMS_H
#define ZW_LP_TERMS_H

#include <zerowarp/lp.h>

enum zw_term_kind {
    ZW_TERM_NUMBER,  /* a difference ends the job, with the two values */
    ZW_TERM_OPAQUE,  /* the same for a hash or a code, which would tell the user nothing */
    ZW_TERM_DOUBTFUL /* a difference may be meant, and gets a warning */
};

/* The rest names the term in an error, such as "the seed". */
ZW_PRINTF(3, 4) void zw_term(enum zw_term_kind kind, uint64_t value, const char *format, ...);

/* Collective, and the first thing that LPs tell each other. */
void zw_terms_compare(zw_lp *lp);

#endif
