/* Loading an MPI's plug-in. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/fail.h"
#include "runtime/net/launch.h"
#include "runtime/net/transport.h"

const struct zw_transport *zw_transport_load(const char *name) {
    static const char marker = 0;
    char beside[PATH_MAX] = ".";
    Dl_info self;
    if (dladdr(&marker, &self) && self.dli_fname && realpath(self.dli_fname, beside))
        *strrchr(beside, '/') = '\0';
    /* Installed with the library; in a build tree; installed, for a program linked statically. */
    const char *folders[][2] = {
        {beside, "/zerowarp"}, {beside, "/runtime/net"}, {ZW_PLUGIN_DIR, ""}};
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++) {
        char path[2 * PATH_MAX];
        snprintf(path, sizeof path, "%s%s/zerowarp-%s.so", folders[i][0], folders[i][1], name);
        if (access(path, F_OK) != 0)
            continue;
        void *plugin = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
        const struct zw_transport *transport = plugin ? dlsym(plugin, "zw_transport_2") : NULL;
        if (!transport)
            zw_exit(ZW_EXIT_FAILURE, "cannot load the MPI plug-in: %s", dlerror());
        return transport;
    }
    zw_exit(ZW_EXIT_FAILURE,
            "this job was started by %s, and Zerowarp was built without it; install its "
            "development package and build again, or use zwrun on one host; " ZW_INDEPENDENT_RUNS,
            name);
}
