#include "runtime/adapters/ns3/modules.h"

#include <algorithm>
#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/adapters/ns3/hook.h"
#include "runtime/adapters/ns3/rounds.h"

namespace zerowarp {
namespace {

struct Loaded : Module {
    std::string name; /* without its folder; empty for the program */
    std::vector<Range> segments;
    Range constants; /* relocated, and then made read-only */
    bool needs_ns3;
};

bool starts_with(std::string_view text, std::string_view start) {
    return text.substr(0, start.size()) == start;
}

/* NOLINTBEGIN(performance-no-int-to-ptr): the loader gives addresses as numbers */
bool needs_ns3(uintptr_t base, uintptr_t dynamic_section) {
    const auto *entries = reinterpret_cast<const ElfW(Dyn) *>(dynamic_section);
    uintptr_t names = 0;
    for (const ElfW(Dyn) *entry = entries; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_STRTAB) /* which the loader has not relocated in every module */
            names = entry->d_un.d_ptr + (entry->d_un.d_ptr < base ? base : 0);
    for (const ElfW(Dyn) *entry = entries; names && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED &&
            starts_with(reinterpret_cast<const char *>(names + entry->d_un.d_val), "libns3"))
            return true;
    return false;
}
/* NOLINTEND(performance-no-int-to-ptr) */

int add_module(dl_phdr_info *info, size_t /*size*/, void *list) {
    Loaded module{};
    const std::string path = info->dlpi_name;
    module.name = path.substr(path.rfind('/') + 1);
    module.path = path.empty() ? "/proc/self/exe" : path;
    module.base = info->dlpi_addr;
    for (const auto *part = info->dlpi_phdr; part < info->dlpi_phdr + info->dlpi_phnum; part++) {
        const uintptr_t start = module.base + part->p_vaddr;
        const Range range = {start, start + part->p_memsz};
        if (part->p_type == PT_LOAD)
            module.segments.push_back(range);
        if (part->p_type == PT_LOAD && (part->p_flags & PF_W))
            module.variables = range;
        if (part->p_type == PT_GNU_RELRO)
            module.constants = range;
        if (part->p_type == PT_DYNAMIC)
            module.needs_ns3 = needs_ns3(module.base, start);
    }
    module.whole = {module.segments.front().start, module.segments.back().end};
    module.variables.start = std::max(module.variables.start, module.constants.end);
    module.variables.end = std::max(module.variables.start, module.variables.end);
    static_cast<std::vector<Loaded> *>(list)->push_back(module);
    return 0;
}

/* In the order in which the dynamic linker searches them. */
const std::vector<Loaded> &loaded() {
    static const auto *const all = [] {
        const Override own_work(watching, false);
        auto *list = new std::vector<Loaded>;
        dl_iterate_phdr(add_module, list);
        return list;
    }();
    return *all;
}

bool is_adapter(const Module &module) {
    return module.whole.has(reinterpret_cast<uintptr_t>(&add_module));
}

} // namespace

const std::vector<Module> &script_modules() {
    static const auto *const script = [] {
        const Override own_work(watching, false);
        auto *list = new std::vector<Module>;
        for (const Loaded &module : loaded())
            if (module.needs_ns3 && !starts_with(module.name, "libns3") && !is_adapter(module))
                list->push_back(module);
        return list;
    }();
    return *script;
}

bool is_in_script(const void *address) {
    for (const Module &module : script_modules())
        if (module.whole.has(reinterpret_cast<uintptr_t>(address)))
            return true;
    return false;
}

bool is_in_module(uintptr_t address) {
    for (const Loaded &module : loaded())
        for (const Range &segment : module.segments)
            if (segment.has(address) && segment.has(address + sizeof address - 1))
                return address % sizeof address == 0;
    return false;
}

std::string find_misfit() {
    bool past_adapter = false;
    for (const Loaded &module : loaded()) {
        past_adapter = past_adapter || is_adapter(module);
        if (!starts_with(module.name, "libns3"))
            continue;
        if (module.name.find("-core") != std::string::npos && module.name != ZW_NS3_CORE)
            return "the script uses " + module.name +
                   ", but the adapter works only with ns-3 " ZW_NS3_VERSION " as " ZW_NS3_CORE;
        if (!past_adapter)
            return "the script was linked with " + module.name +
                   " before the adapter; put -lzerowarp-ns3 first";
    }
    return "";
}

void *next_definition(const char *symbol) {
    void *address = dlsym(RTLD_NEXT, symbol);
    if (address)
        return address;
    const std::string misfit = find_misfit();
    fail_together(misfit.empty() ? std::string("no library after the adapter defines ") + symbol
                                 : misfit);
}

void replace_slot(void **slot, void *function) {
    const auto address = reinterpret_cast<uintptr_t>(slot);
    const auto size = static_cast<size_t>(getpagesize());
    char *page = reinterpret_cast<char *>(slot) - address % size;
    /* The page stays writable, since variables may share it. */
    if (mprotect(page, size, PROT_READ | PROT_WRITE) != 0)
        fail("cannot write to a table of ns-3's virtual functions");
    *slot = function;
}

} // namespace zerowarp
