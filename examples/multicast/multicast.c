/* Multicast down disjoint binary trees, after Yaun, Bauer and Carothers. Each root sends packets,
 * routers pass them to both children, and a packet's arrival at the leftmost subscriber has the
 * root send another. All receivers share one item, or with --copy each gets its own. */
#include <stdio.h>
#include <string.h>
#include <zerowarp/model.h>

enum { PACKET, SEND_NEXT };

#define HOP ZW_SECOND

static uint64_t trees = 8, levels = 10, start_events = 8, size = 4096;
static bool copy;
static uint32_t tree_size;

/* Node 0 of a tree is its root, and node n has the children 2n + 1 and 2n + 2. */
struct node {
    uint32_t number;
    uint32_t checksum; /* of the packets that a subscriber got */
    uint64_t received;
};

static zw_bptr make_packet(zw_entity *self) {
    zw_bptr packet = zw_bptr_create(size, 0);
    memset(zw_bptr_data(packet), (int)zw_random_below(self, 256), size);
    return packet;
}

static void forward(zw_entity *self, zw_id to, zw_bptr packet) {
    ZW_SCOPED zw_bptr own = copy ? zw_bptr_create(size, 0) : ZW_NULL;
    if (own)
        memcpy(zw_bptr_data(own), zw_bptr_data(packet), size);
    zw_send_payload(self, to, HOP, PACKET, NULL, 0, own ? own : packet);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    struct node *node = state;
    ZW_SCOPED zw_bptr made = event->kind == SEND_NEXT ? make_packet(self) : ZW_NULL;
    zw_bptr packet = made ? made : zw_payload(self);
    zw_id root = zw_self(self) - node->number;
    if (node->number < tree_size / 2) {
        forward(self, root + 2 * node->number + 1, packet);
        forward(self, root + 2 * node->number + 2, packet);
        return;
    }
    node->received++;
    if (size)
        node->checksum += ((const unsigned char *)zw_bptr_data(packet))[size - 1];
    if (node->number == tree_size / 2)
        zw_send(self, root, HOP, SEND_NEXT, NULL, 0);
}

static void init(zw_entity *self, void *state) {
    struct node *node = state;
    node->number = zw_self(self) % tree_size;
    for (uint64_t i = 0; node->number == 0 && i < start_events; i++)
        zw_send(self, ZW_SELF, (zw_time)zw_random_below(self, HOP), SEND_NEXT, NULL, 0);
}

static void finish(zw_entity *self, void *state) {
    const struct node *node = state;
    if (node->number >= tree_size / 2) {
        zw_tally(self, "received", (double)node->received);
        zw_tally(self, "checksum", node->checksum);
    }
}

static void setup(zw_sim *sim) {
    const zw_type type = {.name = "node",
                          .state_size = sizeof(struct node),
                          .init = init,
                          .event = on_event,
                          .finish = finish};
    tree_size = (1U << levels) - 1;
    zw_add_entities(sim, &type, trees * tree_size);
    zw_set_lookahead(sim, HOP);
}

static void report(zw_sim *sim) {
    zw_total received = zw_tally_total(sim, "received");
    printf("%.0f subscribers received %.0f packets (%.0f to %.0f each), checksum %.0f\n",
           (double)received.count, received.sum, received.min, received.max,
           zw_tally_total(sim, "checksum").sum);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"trees", ZW_OPTION_COUNT, &trees, .help = "trees", .min = 1, .max = 2e9},
        {"levels", ZW_OPTION_COUNT, &levels, .help = "levels in each", .min = 1, .max = 31},
        {"start-events", ZW_OPTION_COUNT, &start_events, .help = "packets in each", .max = 1e9},
        {"size", ZW_OPTION_BYTES, &size, .help = "of a packet", .max = ZW_MAX_ITEM_SIZE},
        {"copy", ZW_OPTION_FLAG, &copy, .help = "copy the packet for each receiver"},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "Multicast down binary trees. Each hop takes a second.",
                               .options = options,
                               .end = 100 * ZW_SECOND,
                               .setup = setup,
                               .report = report});
}
