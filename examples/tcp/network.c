#include "network.h"

#define KILO INT64_C(1000)
#define MEGA INT64_C(1000000)

static struct {
    uint32_t fanout;
    uint64_t seed;
    zw_id first[LEVELS + 1];
    uint32_t hosts_under[LEVELS];
} network;

/* The output function of SplitMix64. */
static uint64_t scramble(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

uint64_t fixed_draw(uint64_t key) {
    return scramble(network.seed + (key + 1) * UINT64_C(0x9e3779b97f4a7c15));
}

void network_build(uint32_t fanout, uint64_t seed) {
    network.fanout = fanout;
    network.seed = scramble(seed);
    uint32_t power = 1;
    for (int level = CORE; level < LEVELS; level++) {
        network.hosts_under[HOST - level] = power;
        power *= fanout;
        network.first[level + 1] = network.first[level] + power;
    }
}

uint32_t count_at(enum level level) {
    return network.first[level + 1] - network.first[level];
}

/* Port 0 goes up, and is first because it is the busiest. Then come those that go down and, in the
 * core, across. */
uint32_t ports_at(enum level level) {
    return 1 + (level == HOST ? 0 : level == CORE ? 2 * network.fanout : network.fanout);
}

zw_id host_entity(uint32_t host) {
    return network.first[HOST] + host;
}

static enum level level_of(zw_id entity) {
    return (enum level)((entity >= network.first[REGION]) + (entity >= network.first[EDGE]) +
                        (entity >= network.first[HOST]));
}

uint32_t region_of(zw_id entity) {
    enum level level = level_of(entity);
    uint32_t first_host = (entity - network.first[level]) * network.hosts_under[level];
    return first_host / network.hosts_under[REGION];
}

static struct link core_link(zw_id a, zw_id b) {
    uint64_t draw = fixed_draw(a < b ? (uint64_t)b << 32 | a : (uint64_t)a << 32 | b);
    if (draw % 2)
        return (struct link){2480 * MEGA, 30 * ZW_MILLISECOND, 3 * MEGA};
    return (struct link){620 * MEGA, (zw_time)(10 + draw / 2 % 21) * ZW_MILLISECOND, 750 * KILO};
}

/* The link between an entity and the router above it. */
static struct link uplink(zw_id entity, enum level level) {
    static const zw_time milliseconds[] = {5, 10, 30};
    static const struct link access[] = {{1500 * KILO, LEAST_DELAY, 20 * KILO},
                                         {500 * KILO, LEAST_DELAY, 15 * KILO}};
    if (level == HOST)
        return access[fixed_draw(entity) % 2];
    if (level == EDGE)
        return (struct link){45 * MEGA, LEAST_DELAY, 60 * KILO};
    return (struct link){155 * MEGA, milliseconds[fixed_draw(entity) % 3] * ZW_MILLISECOND,
                         200 * KILO};
}

struct hop next_hop(zw_id from, uint32_t host) {
    enum level level = level_of(from);
    uint32_t index = from - network.first[level];
    uint32_t offset = host - index * network.hosts_under[level];
    if (level != HOST && offset < network.hosts_under[level]) {
        uint32_t below = offset / network.hosts_under[level + 1];
        zw_id child = network.first[level + 1] + index * network.fanout + below;
        return (struct hop){child, 1 + below, uplink(child, level + 1)};
    }
    if (level == CORE) {
        zw_id peer = host / network.hosts_under[CORE];
        return (struct hop){peer, 1 + network.fanout + peer, core_link(from, peer)};
    }
    zw_id parent = network.first[level - 1] + index / network.fanout;
    return (struct hop){parent, 0, uplink(from, level)};
}

bool transmit(zw_entity *self, const struct hop *hop, zw_time *idle_at, uint32_t kind,
              const struct packet *packet) {
    const struct link *link = &hop->link;
    int64_t bytes = HEADER_BYTES + (kind == DATA ? SEGMENT_BYTES : 0);
    zw_time now = zw_now(self);
    zw_time wait = *idle_at > now ? *idle_at - now : 0;
    if (wait * link->bits_per_second > (link->buffer_bytes - bytes) * 8 * ZW_SECOND)
        return false;
    zw_time sent = wait + bytes * 8 * ZW_SECOND / link->bits_per_second;
    *idle_at = now + sent;
    zw_send(self, hop->to, sent + link->delay, kind, packet, sizeof *packet);
    return true;
}
