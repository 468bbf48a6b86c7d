/* The program and the libraries that are loaded in this process. */
#ifndef ZEROWARP_NS3_MODULES_H
#define ZEROWARP_NS3_MODULES_H

#include <cstdint>
#include <string>
#include <vector>

namespace zerowarp {

struct Range {
    uintptr_t start, end;

    bool has(uintptr_t address) const {
        return address - start < end - start;
    }
};

struct Module {
    std::string path;
    uintptr_t base;
    Range whole;
    Range variables; /* what can be written once it is loaded */
};

/* The script: the program and those of its libraries that use ns-3 and are no part of it. */
const std::vector<Module> &script_modules();

bool is_in_script(const void *address);

/* Whether the word at `address` belongs to a loaded program or library, and can be read. */
bool is_in_module(uintptr_t address);

/* Why the adapter cannot work with the ns-3 that is loaded, or nothing. */
std::string find_misfit();

/* Writes to a table of virtual functions, which the loader has made read-only. */
void replace_slot(void **slot, void *function);

} // namespace zerowarp

#endif
