/* The functions that the program and its libraries take from other shared libraries. */
#ifndef ZW_NET_IMPORTS_H
#define ZW_NET_IMPORTS_H

#include <zerowarp/base.h>

typedef void zw_any_function(void);

/* Whether anything that is loaded imports the function `name`. Unless `substitute` is NULL, their
 * calls go to that from now on. Unlike a symbol of the same name, this does not depend on the order
 * of linking, and hides nothing from programs that do not need it. */
bool zw_imports_redirect(const char *name, zw_any_function *substitute);

#endif
