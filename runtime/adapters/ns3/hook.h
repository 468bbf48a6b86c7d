/* Standing in for functions of ns-3 and of the system's libraries, which have no hooks of their
 * own. The dynamic linker finds the adapter's definition first, and that calls the next one.
 *
 * A hook is a free function under another's symbol, so `this` is its first parameter. A parameter
 * of a class with a destructor is passed by address even if its function takes a value, so a hook
 * declares a reference and makes no copy. */
#ifndef ZEROWARP_NS3_HOOK_H
#define ZEROWARP_NS3_HOOK_H

#include <utility>

#define ZW_EXPORT __attribute__((visibility("default")))

/* Opens the definition of the hook `name`. The function that it replaces is `name##_next()`.
 * NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and parameter lists */
#define ZW_HOOK(symbol, Result, name, ...)                                                         \
    ZW_EXPORT Result name(__VA_ARGS__) asm(symbol);                                                \
    [[maybe_unused]] static auto *name##_next() {                                                  \
        static auto *const next = reinterpret_cast<decltype(&name)>(next_definition(symbol));      \
        return next;                                                                               \
    }                                                                                              \
    Result name(__VA_ARGS__)
/* NOLINTEND(bugprone-macro-parentheses) */

/* std::string, in a symbol. */
#define ZW_STRING "NSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"

namespace zerowarp {

void *next_definition(const char *symbol);

/* True in the script's thread once the adapter is enabled, except while the adapter or the runtime
 * works for itself. Hooks on the system's libraries do nothing of their own while it is false. */
inline thread_local __attribute__((tls_model("initial-exec"))) bool watching = false;

/* Gives a variable a value until the end of the block. */
template <typename Value> class Override {
public:
    Override(Value &variable, Value value) : place(variable), old(std::exchange(variable, value)) {}
    Override(const Override &) = delete;
    Override &operator=(const Override &) = delete;
    ~Override() {
        place = old;
    }

private:
    Value &place;
    Value old;
};

} // namespace zerowarp

#endif
