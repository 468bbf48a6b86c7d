#include "plugin_of_build.h"

#include <dlfcn.h>
#include <stdio.h>

#include "base/fail.h"

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's name. */
const struct zw_transport *__wrap_zw_transport_load(const char *name) {
    static struct zw_transport transport;
    char path[4096];
    snprintf(path, sizeof path, PLUGINS "/zerowarp-%s.so", name);
    void *plugin = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    if (!plugin)
        zw_die("%s", dlerror());
    transport = *(const struct zw_transport *)dlsym(plugin, "zw_transport_2");
    adapt_transport(&transport);
    return &transport;
}
