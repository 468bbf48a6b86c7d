/* Standing in for a virtual function. ns-3's tables hold addresses and not symbols, so a hook would
 * not be called; a detour takes the function's slot instead. */
#ifndef ZEROWARP_NS3_DETOUR_H
#define ZEROWARP_NS3_DETOUR_H

#include <dlfcn.h>

#include "runtime/adapters/ns3/bytes.h"
#include "runtime/adapters/ns3/hook.h"
#include "runtime/adapters/ns3/modules.h"

namespace zerowarp {

/* A parameter as the calling convention passes it; see hook.h. */
template <typename Value>
using Passed = std::conditional_t<std::is_trivially_copy_constructible_v<Value> &&
                                      std::is_trivially_destructible_v<Value>,
                                  Value, Value &>;

/* `Handler::call(next, object, arguments...)` runs in place of `method`. */
template <auto method, typename Handler> class Detour {
public:
    /* For the class of this object. */
    static void install_for(const void *object) {
        install(*static_cast<void **const *>(object));
    }
    /* For a class of ns-3's, by its name, if the script has the class's module. */
    static void install_for(const std::string &name) {
        const std::string symbol = "_ZTVN3ns3" + std::to_string(name.size()) + name + "E";
        /* The functions follow the offset of the object and the address of its type. */
        if (void *table = dlsym(RTLD_DEFAULT, symbol.c_str()))
            install(static_cast<void **>(table) + 2);
    }

private:
    template <typename Result, typename Class, typename... Parameters>
    static Result call(Class *object, Passed<Parameters>... arguments) {
        auto replaced = originals().begin();
        while (replaced->first != *reinterpret_cast<void **const *>(object))
            ++replaced;
        return Handler::call(
            reinterpret_cast<Result (*)(Class *, Passed<Parameters>...)>(replaced->second), object,
            arguments...);
    }
    template <typename Result, typename Class, typename... Parameters>
    static void *stand_in(Result (Class::* /*method*/)(Parameters...)) {
        return reinterpret_cast<void *>(&call<Result, Class, Parameters...>);
    }
    template <typename Result, typename Class, typename... Parameters>
    static void *stand_in(Result (Class::* /*method*/)(Parameters...) const) {
        return reinterpret_cast<void *>(&call<Result, Class, Parameters...>);
    }

    static std::vector<std::pair<void **, void *>> &originals() {
        static auto *const by_table = new std::vector<std::pair<void **, void *>>;
        return *by_table;
    }
    static void install(void **table) {
        /* A pointer to a virtual member starts with its slot's offset; x86-64 adds 1. */
        const auto member = method;
        std::string_view bytes = bytes_of(&member);
        void **slot = table + take<uintptr_t>(bytes) / sizeof *table;
        if (*slot == stand_in(method))
            return;
        originals().emplace_back(table, *slot);
        replace_slot(slot, stand_in(method));
    }
};

} // namespace zerowarp

#endif
