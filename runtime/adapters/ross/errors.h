/* Ending the job. zw_die does it for one rank's own trouble, and says where with zw_ross_where. */
#ifndef ZW_ROSS_ERRORS_H
#define ZW_ROSS_ERRORS_H

#include "base/fail.h"

/* "rank 1, LP 17 at time 3.5", in ROSS's words. */
void zw_ross_where(char *text, size_t size);

/* For wrong usage, which every rank is likely to find. */
_Noreturn ZW_COLD ZW_PRINTF(1, 2) void zw_ross_refuse(const char *format, ...);

#endif
