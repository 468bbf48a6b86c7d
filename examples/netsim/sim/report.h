/* The results, as CSV: a row for each flow, and one for all together. */
#ifndef NETSIM_REPORT_H
#define NETSIM_REPORT_H

#include "simulator.h"

/* `tallies` holds those of each of the `lps` LPs in turn. Fails if a packet is unaccounted for. */
void print_report(const struct network *network, const struct tally *tallies, uint32_t lps);

#endif
