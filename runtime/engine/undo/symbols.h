/* The global variables of the program or library that holds a model's handlers, from its ELF file.
 */
#ifndef ZW_ENGINE_UNDO_SYMBOLS_H
#define ZW_ENGINE_UNDO_SYMBOLS_H

#include <zerowarp/base.h>

typedef void zw_visit_memory(void *context, unsigned char *start, size_t size);

/* A number for the loaded object that has this code. */
uintptr_t zw_object_of(const void *code);

/* Visits the object's globals, leaving out those of Zerowarp, the C library and the compiler's
 * tools. It visits nothing if these cannot be told apart. */
void zw_visit_globals(const void *code, zw_visit_memory *visit, void *context);

/* False if the variable at this address has no symbol. */
bool zw_name_global(const void *address, char *name, size_t size);

#endif
