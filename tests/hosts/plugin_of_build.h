/* For a program that is linked statically, with --wrap=zw_transport_load. It gets the plug-in from
 * the build tree, and may change its calls. */
#ifndef ZW_TESTS_PLUGIN_OF_BUILD_H
#define ZW_TESTS_PLUGIN_OF_BUILD_H

#include "runtime/net/transport.h"

/* The program defines this. */
void adapt_transport(struct zw_transport *transport);

#endif
