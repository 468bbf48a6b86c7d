/* Scenarios about changing items in handlers. */
#include <string.h>

#include "scenario.h"

/* tunnels: `count` routers pass packets on at random. Each takes the payload, counts a byte down,
 * and pushes or pulls a header. Some also keep the packet, send it twice, edit one that they have
 * kept or replace its link, and every byte that they see goes into their hash. Variant 1 makes them
 * large, variant 2 gives them a commit handler, and variant 3 memoizes them. */

struct router {
    uint64_t hash;
    zw_bptr kept;
};

static void absorb(struct router *router, zw_bptr packet) {
    for (; packet; packet = zw_bptr_link(packet, 0))
        for (size_t i = 0; i < zw_bptr_size(packet); i++)
            router->hash = stir(router->hash, ((const uint8_t *)zw_bptr_data(packet))[i]);
}

static zw_bptr make_packet(uint8_t fill) {
    zw_bptr packet = zw_bptr_create(16 + 8, 1);
    memset(zw_bptr_data(packet), fill, 16 + 8);
    zw_bptr_pull(&packet, 16);
    memset(zw_bptr_push(&packet, 4), 200, 4);
    return packet;
}

static void pass(zw_entity *self, zw_bptr packet, uint32_t kind) {
    zw_id to = (zw_id)zw_random_below(self, count);
    zw_send_payload(self, to, lookahead + 1 + (zw_time)zw_random_below(self, 5), kind, NULL, 0,
                    packet);
}

static void tunnels_init(zw_entity *self, void *state) {
    (void)state;
    ZW_SCOPED zw_bptr packet = make_packet((uint8_t)zw_self(self));
    pass(self, packet, 0);
}

static void tunnels_event(zw_entity *self, void *state, const zw_event *event) {
    struct router *router = state;
    absorb(router, zw_payload(self));
    if (event->kind == 1)
        return;
    uint64_t choice = zw_random_below(self, 8);
    if (choice == 0)
        pass(self, zw_payload(self), 1);
    ZW_SCOPED zw_bptr packet = zw_take_payload(self);
    if (zw_payload(self) || zw_take_payload(self))
        zw_fail(self, "the payload is still there");
    --*(uint8_t *)zw_bptr_edit(&packet);
    if (choice <= 3 && zw_bptr_size(packet) < 100)
        memset(zw_bptr_push(&packet, 14), (int)choice, 14);
    else if (zw_bptr_size(packet) > 14)
        zw_bptr_pull(&packet, 14);
    if (choice == 4) {
        ZW_SCOPED zw_bptr body = make_packet((uint8_t)router->hash);
        zw_bptr_set_link(packet, 0, body);
    }
    if (choice == 5 && router->kept)
        ++*(uint8_t *)zw_bptr_edit(&router->kept);
    absorb(router, router->kept);
    if (choice == 6) {
        zw_bptr_release(router->kept);
        router->kept = zw_bptr_retain(packet);
    }
    if (choice == 7) {
        pass(self, packet, 1);
        ++*(uint8_t *)zw_bptr_edit(&packet);
    }
    pass(self, packet, 0);
}

static void tunnels_commit(zw_entity *self, const zw_event *event) {
    (void)event;
    if (zw_bptr_size(zw_payload(self)) == 0)
        zw_fail(self, "the commit handler has no payload");
}

static void tunnels_finish(zw_entity *self, void *state) {
    zw_printf(self, "%" PRIx64 "\n", ((struct router *)state)->hash);
}

static void tunnels(zw_sim *sim) {
    const zw_type type = {.state_size = variant == 1 ? 2000 : sizeof(struct router),
                          .init = tunnels_init,
                          .event = tunnels_event,
                          .finish = tunnels_finish,
                          .commit = variant == 2 ? tunnels_commit : NULL,
                          .memoize = variant == 3};
    zw_add_entities(sim, &type, count);
}

/* hops: packets are edited at each hop, and must stay where they are. Variant 1 edits the
 * payload without taking it. */

static void hops_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    const void *before = zw_bptr_data(zw_payload(self));
    ZW_SCOPED zw_bptr packet = variant ? zw_payload(self) : zw_take_payload(self);
    if (zw_bptr_edit(&packet) != before)
        zw_fail(self, "the packet was copied");
    pass(self, packet, 0);
}

static void hops(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.init = tunnels_init, .event = hops_event}, count);
}

const struct scenario packet_scenarios[] = {{"tunnels", tunnels, NULL}, {"hops", hops, NULL}, {0}};
