/* Values as bytes, for another LP. */
#ifndef ZEROWARP_NS3_BYTES_H
#define ZEROWARP_NS3_BYTES_H

#include <cstdint>
#include <cstring>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace zerowarp {

template <typename Element> std::string_view bytes_of(const Element *at, size_t count = 1) {
    return {reinterpret_cast<const char *>(at), count * sizeof(Element)};
}

/* Removes a value from the front of `bytes`. */
template <typename Value> Value take(std::string_view &bytes) {
    Value value;
    memcpy(static_cast<void *>(&value), bytes.data(), sizeof value);
    bytes.remove_prefix(sizeof value);
    return value;
}

/* Adds a word to a running hash. */
inline uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash + word + 1) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ (hash >> 32);
}

/* Carries values into bytes, or out of them, so that one list of a type's fields serves both ways.
 * A type that is not plain bytes needs an overload of `carry`. */
class Carrier {
public:
    Carrier() = default;
    explicit Carrier(std::string_view bytes) : unread(bytes), reading(true) {}

    template <typename... Values> void operator()(Values &...values) {
        (carry(*this, values), ...);
    }
    void raw(void *at, size_t size) {
        if (!reading) {
            written.append(static_cast<const char *>(at), size);
        } else if (size) {
            memcpy(at, unread.data(), size);
            unread.remove_prefix(size);
        }
    }

    std::string written;
    std::string_view unread;
    const bool reading = false;
};

template <typename Plain, typename = std::enable_if_t<std::is_trivially_copyable_v<Plain>>>
void carry(Carrier &carrier, Plain &value) {
    carrier.raw(&value, sizeof value);
}

template <typename Array> void carry_array(Carrier &carrier, Array &array) {
    size_t size = array.size();
    carrier(size);
    array.resize(size);
    carrier.raw(array.data(), size * sizeof array[0]);
}

inline void carry(Carrier &carrier, std::string &text) {
    carry_array(carrier, text);
}

template <typename Plain> void carry(Carrier &carrier, std::vector<Plain> &array) {
    carry_array(carrier, array);
}

template <typename First, typename Second>
void carry(Carrier &carrier, std::pair<First, Second> &pair) {
    carrier(pair.first, pair.second);
}

/* Writes the entries whose keys are `wanted`. Reading adds them, over any with the same keys. */
template <typename Map, typename Filter>
void carry_some(Carrier &carrier, Map &map, Filter wanted) {
    bool more = true;
    if (carrier.reading) {
        for (typename Map::key_type key{}; carrier(more), more;) {
            carrier(key);
            carrier(map[key]);
        }
        return;
    }
    for (auto &entry : map)
        if (auto key = entry.first; wanted(key))
            carrier(more, key, entry.second);
    more = false;
    carrier(more);
}

template <typename... Types> void carry(Carrier &carrier, std::map<Types...> &map) {
    if (carrier.reading)
        map.clear();
    carry_some(carrier, map, [](const auto &) { return true; });
}

} // namespace zerowarp

#endif
