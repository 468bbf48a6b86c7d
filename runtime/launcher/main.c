/* zwrun: starts a job on this host, or has mpiexec start one on several. */
#include "runtime/launcher/compare.h"
#include "runtime/launcher/keeper.h"
#include "runtime/launcher/mpiexec.h"
#include "runtime/launcher/ns3.h"

int main(int argc, char **argv) {
    static struct zw_plan plan;
    zw_plan_read(&plan, argc, argv);
    if (zw_ns3_request()->wanted)
        zw_ns3_prepare(&plan);
    if (zw_ns3_request()->compare)
        return zw_compare_runs(&plan);
    if (plan.hosts.count)
        zw_mpiexec_hand_over(&plan);
    return zw_front_run(&plan);
}
