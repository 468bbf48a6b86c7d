/* Making sure that every LP's setup reads the same standard input. zwrun gives each LP its own copy
 * of a file or a pipe. A terminal cannot be copied, and an MPI launcher feeds only the first rank.
 */
#ifndef ZW_LP_INPUT_H
#define ZW_LP_INPUT_H

#include <zerowarp/lp.h>

/* Around setup. Meanwhile only LP 0 can read a terminal. */
void zw_input_watch(void);
void zw_input_unwatch(void);

/* Collective: ends the job if some LPs got input that others could not. */
void zw_input_compare(zw_lp *lp);

#endif
