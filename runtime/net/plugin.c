/* Finding out which MPI started this process, and loading its plug-in. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/fail.h"
#include "runtime/net/transport.h"

static bool several(const char *variable) {
    const char *size = getenv(variable);
    return size && strcmp(size, "1") != 0;
}

/* NULL without MPI. Hydra and Slurm's PMI-2 speak to MPICH, and PMIx to Open MPI. */
static const char *implementation(void) {
    const char *chosen = getenv("ZW_MPI");
    if (chosen && *chosen)
        return strcmp(chosen, "none") == 0 ? NULL : chosen;
    if (several("OMPI_COMM_WORLD_SIZE"))
        return "openmpi";
    if (several("PMI_SIZE"))
        return "mpich";
    return getenv("PMIX_RANK") && several("SLURM_NTASKS") ? "openmpi" : NULL;
}

bool zw_transport_expected(void) {
    return implementation() != NULL;
}

const struct zw_transport *zw_transport_load(void) {
    static const char marker = 0;
    char beside[PATH_MAX] = ".";
    Dl_info self;
    if (dladdr(&marker, &self) && self.dli_fname && realpath(self.dli_fname, beside))
        *strrchr(beside, '/') = '\0';
    /* Installed with the library; in a build tree; installed, for a program linked statically. */
    const char *folders[][2] = {
        {beside, "/zerowarp"}, {beside, "/runtime/net"}, {ZW_PLUGIN_DIR, ""}};
    const char *name = implementation();
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++) {
        char path[2 * PATH_MAX];
        snprintf(path, sizeof path, "%s%s/zerowarp-%s.so", folders[i][0], folders[i][1], name);
        if (access(path, F_OK) != 0)
            continue;
        void *plugin = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
        const struct zw_transport *transport = plugin ? dlsym(plugin, "zw_transport_1") : NULL;
        if (!transport)
            zw_exit(ZW_EXIT_FAILURE, "cannot load the MPI plug-in: %s", dlerror());
        return transport;
    }
    zw_exit(ZW_EXIT_FAILURE,
            "this job was started by %s, and Zerowarp was built without it; install its "
            "development package and build again, or use zwrun on one host",
            name);
}
