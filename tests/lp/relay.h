/* A simulator with its own loop, conservative or optimistic, whose digest is the same for any
 * number of LPs. Tokens hop between stations and carry nested items. A station's state depends on
 * the order of its events, and it decides the next hop, so one event out of order shows.
 *
 * It also checks each promise of zw_lp_advance as it goes.
 */
#ifndef ZW_TESTS_RELAY_H
#define ZW_TESTS_RELAY_H

#include <zerowarp/lp.h>

/* Runs this LP's part, and releases all that it holds. */
zw_lp_result relay_run(zw_lp *lp, uint32_t rank, uint32_t lps, const zw_lp_config *config);

#endif
