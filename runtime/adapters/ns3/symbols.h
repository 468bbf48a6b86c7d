/* What the script's symbol table and type information say of its data. */
#ifndef ZEROWARP_NS3_SYMBOLS_H
#define ZEROWARP_NS3_SYMBOLS_H

#include <cstdint>
#include <string>
#include <vector>

namespace zerowarp {

struct Global {
    const char *start;
    size_t size;
    std::string name; /* for messages */
};

/* The script's own, without those that it has from ns-3's and the C++ library's headers. */
std::vector<Global> list_globals();

enum class Lineage : uint8_t {
    script,       /* it has no class of ns-3's */
    plain_object, /* its class is the script's, and derives straight from ns3::Object */
    callback,
    ns3
};

/* Of any block, whether or not it holds an object with virtual functions. */
Lineage lineage_of(const char *block, size_t size);

} // namespace zerowarp

#endif
