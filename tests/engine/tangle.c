/* Tangle: a model made to expose ordering and rollback bugs. Every event stirs all that it can see
 * into its entity's hash, and the hash decides what happens next, so one slip changes the output.
 * tangle_expected.txt holds what an independent simulator of the same model prints. */
#include <inttypes.h>
#include <string.h>
#include <zerowarp/model.h>

enum { TOKEN = 1, ECHO, TIMER };

static uint64_t entities = 64, population = 2, lookahead = 1, spread = 4, zero = 20;
static uint64_t max_payload = 200, seed;

struct node {
    struct node *below;
    uint64_t value;
};

struct entity {
    uint64_t hash, count;
    zw_bptr kept;
    zw_timer timer;
    struct node *stack;
};

static uint64_t mix(uint64_t x) {
    x += UINT64_C(0x9e3779b97f4a7c15);
    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

static uint64_t draw(struct entity *entity, uint64_t bound) {
    entity->hash = mix(entity->hash);
    return entity->hash % bound;
}

static void absorb(struct entity *entity, uint64_t value) {
    entity->hash = mix(entity->hash ^ value);
}

static void send_anywhere(zw_entity *self, struct entity *entity, uint32_t kind, zw_bptr payload) {
    zw_id to = (zw_id)draw(entity, entities);
    uint64_t delay = draw(entity, 100) < zero ? 0 : 1 + draw(entity, spread);
    if (to != zw_self(self))
        delay += lookahead;
    zw_send_payload(self, to, (zw_time)delay, kind, &entity->hash, sizeof entity->hash, payload);
}

static zw_bptr wrap(struct entity *entity, zw_bptr inner) {
    size_t size = draw(entity, max_payload + 1);
    uint64_t first = draw(entity, 256);
    bool wraps = inner && !zw_bptr_links(inner);
    zw_bptr outer = zw_bptr_create(size, wraps);
    unsigned char *bytes = zw_bptr_data(outer);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (unsigned char)(first + i);
    if (wraps)
        zw_bptr_set_link(outer, 0, inner);
    return outer;
}

static void push(zw_entity *self, struct entity *entity) {
    struct node *node = zw_alloc(self, sizeof *node);
    *node = (struct node){entity->stack, entity->hash};
    entity->stack = node;
}

static void pop(zw_entity *self, struct entity *entity) {
    struct node *node = entity->stack;
    absorb(entity, node->value);
    entity->stack = node->below;
    zw_free(self, node);
}

static void on_token(zw_entity *self, struct entity *entity, zw_bptr payload) {
    ZW_SCOPED zw_bptr made = ZW_NULL;
    switch (draw(entity, 8)) {
    case 0:
        made = wrap(entity, payload);
        payload = made;
        break;
    case 1:
        zw_bptr_release(entity->kept);
        entity->kept = zw_bptr_retain(payload);
        break;
    case 2:
        payload = entity->kept;
        break;
    case 3:
        for (int i = 0; i < 3; i++)
            send_anywhere(self, entity, ECHO, payload);
        break;
    case 4: {
        zw_time delay = (zw_time)draw(entity, 4 * spread);
        zw_timer_set(self, &entity->timer, delay, TIMER, &entity->hash, sizeof entity->hash);
        break;
    }
    case 5:
        zw_timer_cancel(self, &entity->timer);
        break;
    case 6:
        push(self, entity);
        break;
    default:
        for (int i = 0; i < 2 && entity->stack; i++)
            pop(self, entity);
    }
    send_anywhere(self, entity, TOKEN, payload);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    struct entity *entity = state;
    entity->count++;
    absorb(entity, (uint64_t)zw_now(self));
    absorb(entity, zw_sender(self));
    absorb(entity, event->kind);
    absorb(entity, *(const uint64_t *)event->data);
    for (zw_bptr part = zw_payload(self); part; part = zw_bptr_link(part, 0)) {
        const unsigned char *bytes = zw_bptr_data(part);
        size_t size = zw_bptr_size(part);
        uint32_t sum = 0;
        for (size_t i = 0; i < size; i++)
            sum += bytes[i];
        absorb(entity, (uint64_t)size << 32 | sum);
    }
    if (entity->hash % 61 == 0)
        zw_printf(self, "%" PRId64 " %u %016" PRIx64 "\n", zw_now(self), zw_self(self),
                  entity->hash);
    if (event->kind == TOKEN)
        on_token(self, entity, zw_payload(self));
}

static void init(zw_entity *self, void *state) {
    struct entity *entity = state;
    entity->hash = mix(seed) ^ zw_self(self);
    for (uint64_t i = 0; i < population; i++) {
        zw_time delay = (zw_time)draw(entity, spread);
        zw_send(self, ZW_SELF, delay, TOKEN, &entity->hash, sizeof entity->hash);
    }
}

static void finish(zw_entity *self, void *state) {
    const struct entity *entity = state;
    zw_printf(self, "final %u %" PRIu64 " %016" PRIx64 "\n", zw_self(self), entity->count,
              entity->hash);
}

static void setup(zw_sim *sim) {
    const zw_type type = {.name = "tangle",
                          .state_size = sizeof(struct entity),
                          .init = init,
                          .event = on_event,
                          .finish = finish};
    seed = zw_seed(sim);
    zw_add_entities(sim, &type, entities);
    zw_set_lookahead(sim, (zw_time)lookahead);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"entities", ZW_OPTION_COUNT, &entities, .help = "entities in all"},
        {"population", ZW_OPTION_COUNT, &population, .help = "tokens for each", .max = 1e9},
        {"lookahead", ZW_OPTION_COUNT, &lookahead, .help = "least delay between two", .max = 2e18},
        {"spread", ZW_OPTION_COUNT, &spread, .help = "largest random delay", .min = 1, .max = 1e18},
        {"zero", ZW_OPTION_COUNT, &zero, .help = "percent of sends with no random delay"},
        {"max-payload", ZW_OPTION_BYTES, &max_payload, .help = "largest payload", .max = 1e9},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "A model that exposes ordering bugs. Times are in ticks.",
                               .options = options,
                               .ticks_per_second = 1,
                               .end = 1000,
                               .setup = setup});
}
