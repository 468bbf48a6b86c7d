/* Numbers and units as topology files spell them. */
#ifndef NETSIM_UNITS_H
#define NETSIM_UNITS_H

enum quantity { DELAY, LENGTH, SPEED, QUANTITIES }; /* in ns, km and b/s */

/* The decimal number that starts `text`, or NAN. `rest` gets what follows it and any spaces. */
double leading_number(const char *text, const char **rest);

/* The size of a unit such as "us", "miles" or "Gbit/s", or NAN. */
double unit_size(enum quantity quantity, const char *unit);

/* The speed that free text starts with, or NAN: OC-192c, STM-64x4, T3, 2x10Gb/s, 10GE. `rest` gets
 * what follows it. */
double leading_speed(const char *text, const char **rest);

#endif
