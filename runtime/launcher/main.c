/* zwrun: starts a job on this host, or has mpiexec start one on several. */
#include "runtime/launcher/keeper.h"
#include "runtime/launcher/mpiexec.h"

int main(int argc, char **argv) {
    static struct zw_plan plan;
    zw_plan_read(&plan, argc, argv);
    if (plan.hosts.count)
        zw_mpiexec_hand_over(&plan);
    return zw_front_run(&plan);
}
