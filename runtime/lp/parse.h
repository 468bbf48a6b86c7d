#ifndef ZW_LP_PARSE_H
#define ZW_LP_PARSE_H

#include <zerowarp/lp.h>

/* zw_lp_parse with a second table, of the engine's options. */
void zw_lp_parse_with(int argc, char **argv, const char *about, const zw_option *options,
                      const zw_option *engine_options, zw_lp_config *config);

#endif
