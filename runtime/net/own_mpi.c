#include "runtime/net/own_mpi.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/fail.h"
#include "runtime/net/imports.h"

enum { THREAD_FUNNELED = 1, THREAD_MULTIPLE = 3 };

static struct {
    bool needed, ended;
    pid_t starter; /* set if the library started MPI; a forked child inherits the exit handler */
} zw_own_mpi;

/* Stubs that stand in for MPI in serial builds lack the profiling interface. */
static bool is_linked(void) {
    return dlsym(RTLD_DEFAULT, "PMPI_Init") != NULL;
}

static int ask(const char *question) {
    int (*call)(int *answer) = dlsym(RTLD_DEFAULT, question);
    int answer = 0;
    if (call)
        call(&answer);
    return answer;
}

const char *zw_own_mpi_kind(void) {
    if (!is_linked())
        return NULL;
    return dlsym(RTLD_DEFAULT, "ompi_mpi_comm_world") ? "openmpi" : "mpich";
}

static int already_started(void) {
    return 0;
}

static int already_started_for_threads(const int *argc, char ***argv, int wanted, int *provided) {
    (void)argc, (void)argv, (void)wanted;
    *provided = ask("PMPI_Query_thread");
    return 0;
}

static int finalize_once(void) {
    if (zw_own_mpi.needed)
        zw_die("MPI_Finalize was called while Zerowarp still needs MPI; call it after "
               "zw_lp_finish or zw_main has returned");
    if (zw_own_mpi.ended || ask("PMPI_Finalized"))
        return 0;
    zw_own_mpi.ended = true;
    int (*finalize)(void) = dlsym(RTLD_DEFAULT, "MPI_Finalize");
    return finalize();
}

static void finalize_at_exit(void) {
    if (getpid() == zw_own_mpi.starter && !zw_own_mpi.needed)
        finalize_once();
}

static void start_for_program(int level) {
    int (*start)(int *, char ***, int, int *) = dlsym(RTLD_DEFAULT, "MPI_Init_thread");
    start(NULL, NULL, level, &level);
    zw_own_mpi.starter = getpid();
    atexit(finalize_at_exit);
    zw_imports_redirect("MPI_Init", (zw_any_function *)already_started);
    zw_imports_redirect("MPI_Init_thread", (zw_any_function *)already_started_for_threads);
}

void zw_own_mpi_share(void) {
    if (!is_linked())
        return;
    if (ask("PMPI_Finalized"))
        zw_die("MPI_Finalize was called before Zerowarp, which needs MPI to join the job; call it "
               "after zw_lp_finish or zw_main has returned");
    if (!ask("PMPI_Initialized")) {
        bool threaded = zw_imports_redirect("MPI_Init_thread", NULL);
        if (!threaded && !zw_imports_redirect("MPI_Init", NULL))
            return; /* it never starts MPI, so the plug-in does */
        start_for_program(threaded ? THREAD_MULTIPLE : THREAD_FUNNELED);
    }
    zw_own_mpi.needed = true;
    zw_imports_redirect("MPI_Finalize", (zw_any_function *)finalize_once);
}

void zw_own_mpi_release(void) {
    zw_own_mpi.needed = false;
}

static void refuse(void) {
    zw_exit(ZW_EXIT_USAGE,
            "this program calls MPI_Init, and under zwrun each LP would be an MPI world of one; "
            "start it with mpiexec or zwrun --hosts localhost, or set ZW_MPI=none if that is "
            "what it expects");
}

void zw_own_mpi_forbid(void) {
    if (!is_linked())
        return;
    if (ask("PMPI_Initialized"))
        refuse();
    zw_imports_redirect("MPI_Init", refuse);
    zw_imports_redirect("MPI_Init_thread", refuse);
}

void zw_own_mpi_end(void) {
    if (!is_linked() || !ask("PMPI_Initialized"))
        return;
    zw_imports_redirect("MPI_Finalize", (zw_any_function *)finalize_once); /* for exit handlers */
    finalize_once();
}
