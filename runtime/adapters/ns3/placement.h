/* Dividing a network among LPs. */
#ifndef ZEROWARP_NS3_PLACEMENT_H
#define ZEROWARP_NS3_PLACEMENT_H

#include <map>
#include <string>
#include <vector>

#include <zerowarp/base.h>

namespace zerowarp {

struct Link {
    uint32_t a, b;
    zw_time delay;    /* 0 if the link cannot be cut */
    std::string kind; /* for messages */
};

/* What is known of a node's share of the work. */
struct Equipment {
    uint64_t devices, applications;
};

struct Network {
    std::vector<Equipment> nodes;
    std::vector<Link> links;
};

struct Placement {
    std::vector<uint32_t> lp_of;
    zw_time lookahead = ZW_NEVER; /* the least delay of a link between LPs */
};

/* Follows `wishes` (node to group) if there are any. Otherwise seeks the largest lookahead that
 * leaves the LPs' weights about even. */
Placement place(const Network &network, const std::map<uint32_t, uint32_t> &wishes, uint32_t lps);

} // namespace zerowarp

#endif
