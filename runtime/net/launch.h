/* What the environment says of the launcher that started this process. */
#ifndef ZW_NET_LAUNCH_H
#define ZW_NET_LAUNCH_H

#include <zerowarp/base.h>

#define ZW_INDEPENDENT_RUNS "for independent runs, set ZW_MPI=none"

struct zw_launch {
    const char *mpi;    /* the plug-in to join through; NULL if there is none, or no need */
    uint32_t tasks;     /* at least so many were started together */
    const char *source; /* the variable that says so */
    bool independent;   /* ZW_MPI is none, so the other tasks are not this job's */
    /* Given by an adapter that links MPI and has started it, in place of the plug-in. */
    const struct zw_transport *transport;
};

struct zw_launch zw_launch_survey(void);

/* Sets what MPI needs to start here, unless the user has. */
void zw_launch_prepare(void);

#endif
