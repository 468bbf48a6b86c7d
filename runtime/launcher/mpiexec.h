/* A job across hosts is mpiexec's to start, watch and end. */
#ifndef ZW_LAUNCHER_MPIEXEC_H
#define ZW_LAUNCHER_MPIEXEC_H

#include "runtime/launcher/plan.h"

/* Replaces this process with the program that ZW_MPIEXEC names, or else with mpiexec. */
_Noreturn void zw_mpiexec_hand_over(const struct zw_plan *plan);

#endif
