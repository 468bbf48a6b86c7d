#include "runtime/net/launch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/basics.h"

/* 0 if it is not set. */
static uint32_t number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? (uint32_t)strtoul(text, NULL, 10) : 0;
}

static struct zw_launch counted_by(const char *variable, const char *mpi) {
    uint32_t tasks = number_in(variable);
    return (struct zw_launch){
        .mpi = tasks > 1 ? mpi : NULL, .tasks = ZW_MAX(tasks, 1), .source = variable};
}

/* For a launcher that tells each task its rank, but not how many there are. */
static struct zw_launch ranked_by(const char *variable, const char *mpi) {
    return (struct zw_launch){.mpi = mpi, .tasks = number_in(variable) + 1, .source = variable};
}

/* As in the shell of srun --pty, whose other tasks have no terminal and exit at once. */
static bool was_typed_into_a_task(void) {
    return getenv("SLURM_PTY_PORT") && number_in("SLURM_TASK_PID") != (uint32_t)getpid();
}

/* Hydra and Slurm's PMI-2 speak to MPICH, and PMIx to Open MPI. An mpiexec comes first, since it
 * may start its own helpers with srun. Only srun sets SLURM_STEP_NUM_TASKS: SLURM_NTASKS is also
 * set for the one process of a batch script. */
static struct zw_launch recognise(void) {
    if (number_in("OMPI_COMM_WORLD_SIZE") > 1)
        return counted_by("OMPI_COMM_WORLD_SIZE", "openmpi");
    bool in_shell = was_typed_into_a_task();
    if (getenv("PMI_SIZE") && !(in_shell && getenv("PMI_JOBID") && !getenv("MPI_LOCALNRANKS")))
        return counted_by("PMI_SIZE", "mpich");
    if (getenv("PMI_PORT") && number_in("MPI_LOCALNRANKS") > number_in("PMI_ID") + 1)
        return counted_by("MPI_LOCALNRANKS", "mpich");
    if (getenv("PMI_PORT"))
        return ranked_by("PMI_ID", "mpich");
    if (getenv("OMPI_COMM_WORLD_SIZE") || in_shell)
        return (struct zw_launch){.tasks = 1};
    if (getenv("PMIX_RANK") && !getenv("SLURM_STEP_NUM_TASKS"))
        return ranked_by("PMIX_RANK", "openmpi");
    return counted_by("SLURM_STEP_NUM_TASKS", getenv("PMIX_RANK") ? "openmpi" : NULL);
}

struct zw_launch zw_launch_survey(void) {
    const char *chosen = getenv("ZW_MPI");
    if (chosen && strcmp(chosen, "none") == 0)
        return (struct zw_launch){.tasks = 1, .independent = true};
    struct zw_launch launch = recognise();
    if (chosen && *chosen)
        launch.mpi = chosen;
    return launch;
}

/* Outside any, all 2^32 - 1 user ids are mapped. */
static bool is_in_user_namespace(void) {
    FILE *file = fopen("/proc/self/uid_map", "re");
    if (!file)
        return false;
    char line[64];
    bool whole = fgets(line, sizeof line, file) && strstr(line, " 4294967295");
    fclose(file);
    return !whole;
}

void zw_launch_prepare(void) {
    /* Ranks in separate user namespaces may not read each other's memory or descriptors. */
    if (is_in_user_namespace()) {
        setenv("UCX_POSIX_USE_PROC_LINK", "n", 0);
        setenv("UCX_TLS", "^cma", 0);
        setenv("OMPI_MCA_btl_vader_single_copy_mechanism", "none", 0);
    }
}
