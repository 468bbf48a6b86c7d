/* Read-only tables that a host's first LP builds before it attaches, and that every LP maps at the
 * same address. All LPs must ask for the same tables in the same order. */
#ifndef ZW_LP_JOB_TABLES_H
#define ZW_LP_JOB_TABLES_H

#include <zerowarp/base.h>

enum { ZW_TABLE_NAME_SIZE = 64 };

/* What `build` returns, in this LP or in the one that ran it. */
const void *zw_tables_share(const char *name, const void *(*build)(void *context), void *context);

/* Within `build`: zeroed, 16-byte aligned memory. Ends the job past the heap limit. */
void *zw_tables_alloc(size_t size);

/* Words for a fault at this address, if it lies in a finished table; or NULL. For a signal handler.
 */
const char *zw_tables_explain(const void *address);

struct zw_table_view {
    const char *name;
    const unsigned char *bytes;
    size_t size; /* with some zeros at the end */
};

/* Tables are numbered from 0 as they are built. False past the last. */
bool zw_tables_view(size_t number, struct zw_table_view *view);

/* The memory that this host's tables take. */
uint64_t zw_tables_bytes(void);

#endif
