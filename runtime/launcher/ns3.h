/* zwrun --ns3: running a stock ns-3 program with the adapter preloaded. */
#ifndef ZW_LAUNCHER_NS3_H
#define ZW_LAUNCHER_NS3_H

#include "runtime/launcher/plan.h"

struct zw_ns3_request {
    bool wanted;
    bool compare;
};

/* What the command line asked for; flags.c fills it in. */
struct zw_ns3_request *zw_ns3_request(void);

/* Exits unless the plan's program can run with the adapter, and arranges that it will. */
void zw_ns3_prepare(struct zw_plan *plan);

#endif
