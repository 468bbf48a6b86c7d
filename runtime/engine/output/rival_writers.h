/* Finding a file that setup has opened for writing in more than one LP. Commit handlers that write
 * to it would write over each other. */
#ifndef ZW_ENGINE_OUTPUT_RIVAL_WRITERS_H
#define ZW_ENGINE_OUTPUT_RIVAL_WRITERS_H

/* Collective: LP 0 warns of the first such file. */
void zw_warn_of_rival_writers(void);

#endif
