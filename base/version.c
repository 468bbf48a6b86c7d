#include <zerowarp/base.h>

const char *zw_version(void) {
    return ZW_VERSION;
}
