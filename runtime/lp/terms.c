#include "runtime/lp/terms.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#include "runtime/lp/lp_private.h"

enum { PROTOCOL = 3 }; /* changes with what LPs tell each other, and with the bits of a handle */

/* Every release starts with this, so that any can tell that it has met another. */
struct preamble {
    int64_t lookahead, end, optimistic, trace, protocol;
};

struct pair {
    uint64_t name_hash, value;
};

struct term {
    struct pair pair;
    enum zw_term_kind kind;
    bool warned_of;
    char name[96];
};

static ZW_VECTOR(struct term) zw_terms;

void zw_term(enum zw_term_kind kind, uint64_t value, const char *format, ...) {
    struct term term = {.kind = kind};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(term.name, sizeof term.name, format, arguments);
    va_end(arguments);
    term.pair = (struct pair){XXH3_64bits(term.name, strlen(term.name)), value};
    for (size_t i = 0; i < zw_terms.count; i++) {
        if (zw_terms.at[i].pair.name_hash == term.pair.name_hash) {
            zw_terms.at[i] = term;
            return;
        }
    }
    ZW_APPEND(zw_terms, term);
}

static const char *advice(const zw_lp *lp) {
    return lp->world->net ? "give every LP the same, since the tasks of one launch are one "
                            "run; " ZW_INDEPENDENT_RUNS
                          : "give every LP the same";
}

static _Noreturn void refuse(const zw_lp *lp, uint32_t rank, const char *name, const char *values) {
    zw_exit(ZW_EXIT_USAGE, "LP 0 and LP %u disagree on %s%s; %s", rank, name, values, advice(lp));
}

static void compare_term(const zw_lp *lp, uint32_t rank, struct term *term, struct pair theirs) {
    if (theirs.name_hash != term->pair.name_hash || theirs.value == term->pair.value ||
        term->warned_of)
        return;
    char values[64] = "";
    if (term->kind == ZW_TERM_NUMBER)
        snprintf(values, sizeof values, " (%" PRIu64 " and %" PRIu64 ")", term->pair.value,
                 theirs.value);
    if (term->kind != ZW_TERM_DOUBTFUL)
        refuse(lp, rank, term->name, values);
    zw_say("warning: LP 0 and LP %u disagree on %s; if that changes the model, %s", rank,
           term->name, advice(lp));
    term->warned_of = true;
}

static void compare(const zw_lp *lp, uint32_t rank, const struct preamble *mine,
                    const struct preamble *theirs, size_t size) {
    if (size < sizeof *theirs || theirs->protocol != PROTOCOL)
        zw_die("this job's programs are linked with different releases of Zerowarp");
    const char *differs = theirs->lookahead != mine->lookahead     ? "the lookahead"
                          : theirs->end != mine->end               ? "the end time"
                          : theirs->optimistic != mine->optimistic ? "being optimistic"
                          : theirs->trace != mine->trace           ? "--trace"
                                                                   : NULL;
    if (differs)
        refuse(lp, rank, differs, "");
    const struct pair *pairs = (const struct pair *)(theirs + 1);
    for (int pass = 0; pass < 2; pass++) /* errors before warnings */
        for (struct term *term = zw_terms.at; term && term < zw_terms.at + zw_terms.count; term++)
            for (size_t i = 0; i < (size - sizeof *theirs) / sizeof *pairs; i++)
                if ((term->kind == ZW_TERM_DOUBTFUL) == pass)
                    compare_term(lp, rank, term, pairs[i]);
}

void zw_terms_compare(zw_lp *lp) {
    struct preamble mine = {lp->config.lookahead, lp->config.end, lp->config.optimistic,
                            !!lp->config.trace, PROTOCOL};
    struct zw_bytes own = {0};
    zw_bytes_append(&own, &mine, sizeof mine);
    for (size_t i = 0; i < zw_terms.count; i++)
        zw_bytes_append(&own, &zw_terms.at[i].pair, sizeof(struct pair));
    if (lp->world->rank != 0)
        zw_lp_deliver(lp, 0, own.at, own.count);
    for (uint32_t rank = 1; lp->world->rank == 0 && rank < lp->world->lps; rank++) {
        struct zw_bytes theirs = zw_lp_fetch(lp, rank);
        compare(lp, rank, &mine, (const struct preamble *)theirs.at, theirs.count);
        free(theirs.at);
    }
    free(own.at);
}
