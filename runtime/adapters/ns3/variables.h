/* Finds a variable of the script that a node's event has changed. Each LP has its own copy, so the
 * other LPs' nodes, and main there, would go on with a value that a sequential run does not have.
 *
 * It watches the script's globals, main's frame, and the blocks that the script made with `new` in
 * common code and that those or a callback lead to. ns-3's objects are left out, since they belong
 * to nodes. */
#ifndef ZEROWARP_NS3_VARIABLES_H
#define ZEROWARP_NS3_VARIABLES_H

#include <map>
#include <string>
#include <vector>

#include "runtime/adapters/ns3/filter.h"
#include "runtime/adapters/ns3/symbols.h"

namespace zerowarp {

class Variables {
public:
    /* Finds what to watch. Main's frame lies above `bottom`, until `stop`. */
    void survey(const void *bottom);
    void stop() {
        regions.clear();
    }

    /* Before nodes' code runs, and after it. */
    void remember();
    void check();

    void note_block(const void *block, size_t size);
    void forget_block(const void *block) {
        if (filter.may_have(block))
            erase_block(block);
    }

private:
    struct Region {
        const char *start;
        size_t size;
        const std::string *name; /* of the variable that it is, or that leads to it */
        const char *block;       /* that it is part of, or null */
        size_t copy;             /* its offset in `copies` */
    };
    struct Block {
        size_t size;
        uint64_t survey; /* the last that reached it */
    };

    void erase_block(const void *block);
    void follow(const Region &region);
    bool is_alive(const Region &region) const;
    bool has_changed(const Region &region) const;

    AddressFilter filter;
    std::map<const char *, Block> blocks;
    std::vector<Global> globals;
    std::vector<Region> regions;
    std::string copies;
    uint64_t surveys = 0;
};

Variables &variables();

} // namespace zerowarp

#endif
