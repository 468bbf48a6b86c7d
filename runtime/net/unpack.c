/* Taking batches from other hosts apart, as fast as this LP's heaps have room for their items. */
#include <stdlib.h>

#include "base/machine.h"
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/net/batch.h"

/* While neither memory nor time moves: how often the host's LPs are asked to give memory back, when
 * the last of the room is used for what holds time back, and when the run ends. */
#define TRIM_PERIOD (5 * ZW_MILLISECOND)
#define LAST_RESORT (100 * ZW_MILLISECOND)
#define MOST_STARVING (10 * ZW_SECOND)

struct delayed {
    unsigned char *block;
    int64_t usable_at;
};

/* A batch that is being unpacked. */
struct arrival {
    unsigned char *block;
    struct zw_wire_header header;
    const unsigned char *packed; /* the next item to make */
    zw_bptr *items;
    uint32_t made, complete; /* items; the complete ones have their links */
    uint32_t reach;          /* the highest number that a link of those made names */
    size_t held;             /* records */
};

struct held {
    struct zw_record *record;
    struct arrival *arrival;
    zw_time least; /* of this record and its sender's later ones */
    uint32_t to;
};

/* One sender's timed records that wait for room, in order. */
struct line {
    uint32_t from;
    ZW_VECTOR(struct held) records;
    size_t read;
};

struct zw_unpacking {
    ZW_VECTOR(struct delayed) delayed;
    ZW_VECTOR(struct line) lines;
    uint64_t *owed;                      /* by rank: bytes unpacked and not yet credited */
    ZW_VECTOR(uint32_t) creditors;       /* the ranks that are owed enough to be told */
    int64_t looked_at, starved, trimmed; /* the last two count from the last progress */
    zw_time bound;
    int64_t stood; /* how long the bound has stood still while records were held */
};

void zw_unpacking_open(struct zw_net *net) {
    net->unpacking = zw_calloc(1, sizeof *net->unpacking);
    net->unpacking->owed = zw_calloc(net->ranks, sizeof *net->unpacking->owed);
    net->least_held = ZW_NEVER;
}

void zw_unpacking_close(struct zw_net *net) {
    free(net->unpacking->delayed.at);
    free(net->unpacking->lines.at);
    free(net->unpacking->owed);
    free(net->unpacking->creditors.at);
    free(net->unpacking);
}

/* ---- Items ---- */

/* Arrivals leave up to a quarter of the limit, since the LPs need memory to work them off. */
static zw_bptr create(const struct zw_net *net, struct zw_wire_item packed, bool last_resort) {
    struct zw_pool *pool = &zw_holder->pool;
    uint64_t ceiling = pool->ceiling, limit = pool->store->header->limit;
    uint64_t spared = ZW_MIN(pool->bytes * net->host[net->host_of[net->rank]].lps / 3, limit / 4);
    zw_pool_set_ceiling(pool, last_resort ? limit : limit - spared);
    zw_bptr item = zw_item_create(packed.size, packed.links);
    zw_pool_set_ceiling(pool, ceiling);
    if (!item && zw_item_extent(packed.size, packed.links) > limit)
        zw_item_no_room(packed.size);
    return item;
}

static zw_bptr numbered(const struct arrival *arrival, uint64_t number) {
    return number ? zw_handle_at(arrival->items[(uint32_t)number - 1], zw_handle_offset(number))
                  : ZW_NULL;
}

static void complete_items(struct arrival *arrival) {
    for (uint32_t i = arrival->complete; i < arrival->made; i++) {
        zw_bptr *links = zw_links_of(arrival->items[i]);
        for (uint32_t link = 0; link < zw_header_of(arrival->items[i])->links; link++)
            links[link] = numbered(arrival, links[link]);
    }
    for (uint32_t i = arrival->complete; i < arrival->made && zw_cluster.checked; i++)
        zw_check_seal(arrival->items[i]);
    arrival->complete = arrival->made;
}

/* Makes the first `count` items, and what they link to; false if room runs out. */
static bool make_items(struct zw_net *net, struct arrival *arrival, uint32_t count,
                       bool last_resort) {
    while (arrival->complete < count) {
        struct zw_wire_item packed;
        memcpy(&packed, arrival->packed, sizeof packed);
        zw_bptr item = create(net, packed, last_resort);
        if (!item)
            return false;
        size_t extent = zw_item_extent(packed.size, packed.links);
        const zw_bptr *links = zw_links_after(
            memcpy(zw_bytes_of(item), arrival->packed + sizeof packed, extent), packed.size);
        for (uint32_t link = 0; link < packed.links; link++)
            arrival->reach = ZW_MAX(arrival->reach, (uint32_t)links[link]);
        if (packed.references > 1)
            zw_item_retain(item, (uint32_t)packed.references - 1);
        arrival->packed += sizeof packed + extent;
        arrival->items[arrival->made++] = item;
        if (arrival->made >= arrival->reach)
            complete_items(arrival);
        net->unpacking->starved = 0;
    }
    return true;
}

static void translate(const struct arrival *arrival, struct zw_record *record) {
    if (record->has_item)
        zw_record_set_item(record, numbered(arrival, zw_record_item(record)));
}

/* ---- Credit ---- */

static void dismiss(struct zw_net *net, struct arrival *arrival) {
    uint64_t *owed = &net->unpacking->owed[arrival->header.from], before = *owed;
    *owed += (uint64_t)(arrival->packed - arrival->block) - arrival->header.items_at;
    if (before < net->window / 4 && *owed >= net->window / 4)
        ZW_APPEND(net->unpacking->creditors, arrival->header.from);
    free(arrival->items);
    free(arrival->block);
}

bool zw_net_owes_credit(const struct zw_net *net) {
    return net->unpacking->creditors.count > 0;
}

void zw_net_give_credit(struct zw_net *net, struct zw_stamp stamp) {
    struct zw_unpacking *unpacking = net->unpacking;
    uint32_t rank = unpacking->creditors.at[--unpacking->creditors.count];
    zw_packing_send(net, rank, stamp, unpacking->owed[rank]);
    unpacking->owed[rank] = 0;
}

/* ---- Records that wait for room ---- */

static struct line *line_of(const struct zw_unpacking *unpacking, uint32_t from) {
    for (size_t i = 0; i < unpacking->lines.count; i++)
        if (unpacking->lines.at[i].from == from)
            return &unpacking->lines.at[i];
    return NULL;
}

static void hold(struct zw_unpacking *unpacking, struct arrival *arrival, uint32_t to,
                 struct zw_record *record) {
    struct line *line = line_of(unpacking, arrival->header.from);
    if (!line) {
        ZW_APPEND(unpacking->lines, (struct line){.from = arrival->header.from});
        line = &unpacking->lines.at[unpacking->lines.count - 1];
    }
    if (line->read > line->records.count / 2) {
        line->records.count -= line->read;
        memmove(line->records.at, line->records.at + line->read,
                line->records.count * sizeof *line->records.at);
        line->read = 0;
    }
    ZW_APPEND(line->records, (struct held){record, arrival, zw_record_time(record), to});
    arrival->held++;
}

/* Once `added` records have joined the line. */
static void update_least(struct line *line, size_t added) {
    struct held *records = line->records.at;
    for (size_t i = line->records.count - 1; i-- > line->read;) {
        if (records[i].least <= records[i + 1].least && i + added < line->records.count)
            break;
        records[i].least = ZW_MIN(records[i].least, records[i + 1].least);
    }
}

/* Delivers the untimed records, and holds the others. */
static void hold_batch(struct zw_net *net, struct arrival begun, struct zw_recipient recipient) {
    struct arrival *arrival = memcpy(zw_calloc(1, sizeof begun), &begun, sizeof begun);
    if (!net->unpacking->lines.count) {
        net->unpacking->looked_at = zw_clock();
        net->unpacking->starved = net->unpacking->stood = 0;
    }
    for (size_t at = sizeof begun.header; at < begun.header.items_at;) {
        struct zw_wire_section section;
        memcpy(&section, begun.block + at, sizeof section);
        at += sizeof section;
        for (size_t end = at + section.size; at < end;) {
            struct zw_record *record = (struct zw_record *)(begun.block + at);
            if (record->channel == ZW_CHANNEL_TIMED)
                hold(net->unpacking, arrival, (uint32_t)section.to, record);
            else
                recipient.deliver(recipient.context, (uint32_t)section.to, begun.block + at,
                                  record->size);
            at += record->size;
        }
    }
    if (arrival->held) {
        update_least(line_of(net->unpacking, begun.header.from), arrival->held);
    } else {
        dismiss(net, arrival);
        free(arrival);
    }
}

static struct held *first_in(const struct line *line) {
    return &line->records.at[line->read];
}

static struct line *earliest_line(const struct zw_unpacking *unpacking) {
    struct line *earliest = unpacking->lines.at;
    for (size_t i = 1; i < unpacking->lines.count; i++)
        if (first_in(&unpacking->lines.at[i])->least < first_in(earliest)->least)
            earliest = &unpacking->lines.at[i];
    return earliest;
}

/* Well before a waiting sender would blame this host for its silence. */
static int64_t patience_of(const struct zw_net *net) {
    return ZW_MAX(ZW_MIN(MOST_STARVING, net->settings.patience / 2), 2 * LAST_RESORT);
}

/* A record past the horizon leaves the last of the room to earlier ones, which a slow LP may have
 * yet to send. It cannot wait for ever, since its sender may need the credit for such a one. */
static bool deliver_first(struct zw_net *net, struct line *line, struct zw_recipient recipient,
                          zw_time horizon) {
    struct zw_unpacking *unpacking = net->unpacking;
    struct held held = *first_in(line);
    bool is_due = held.least <= horizon || unpacking->stood >= patience_of(net) / 4 * 3;
    if (!make_items(net, held.arrival, (uint32_t)zw_record_item(held.record),
                    is_due && unpacking->starved >= LAST_RESORT))
        return false;
    translate(held.arrival, held.record);
    recipient.deliver(recipient.context, held.to, (unsigned char *)held.record, held.record->size);
    if (--held.arrival->held == 0) {
        dismiss(net, held.arrival);
        free(held.arrival);
    }
    if (++line->read == line->records.count) {
        free(line->records.at);
        *line = unpacking->lines.at[--unpacking->lines.count];
    }
    return true;
}

static _Noreturn void run_out(const struct held *held, int64_t waited) {
    struct zw_wire_item packed;
    memcpy(&packed, held->arrival->packed, sizeof packed);
    zw_die("out of memory for an item of %u bytes from LP %u on another host: the limit of %s has "
           "had no room for %g s; release items sooner, or raise --heap-limit",
           packed.size, held->arrival->header.from,
           zw_format_bytes(zw_cluster.store->header->limit).text, (double)waited / 1e9);
}

/* A long step counts for little, since this LP was busy, or the whole job suspended. */
static void count_starving(struct zw_unpacking *unpacking, zw_time bound) {
    int64_t now = zw_clock(), step = ZW_MIN(now - unpacking->looked_at, LAST_RESORT / 2);
    unpacking->trimmed = ZW_MIN(unpacking->trimmed, unpacking->starved);
    unpacking->starved = bound == unpacking->bound ? unpacking->starved + step : 0;
    unpacking->stood = bound == unpacking->bound ? unpacking->stood + step : 0;
    unpacking->looked_at = now;
    unpacking->bound = bound;
    if (unpacking->starved - unpacking->trimmed >= TRIM_PERIOD) {
        unpacking->trimmed = unpacking->starved;
        zw_holder_press();
        zw_holder_trim();
    }
}

void zw_net_deliver_held(struct zw_net *net, struct zw_recipient recipient, zw_time bound,
                         zw_time horizon) {
    struct zw_unpacking *unpacking = net->unpacking;
    if (!unpacking->lines.count)
        return;
    count_starving(unpacking, bound);
    while (unpacking->lines.count &&
           deliver_first(net, earliest_line(unpacking), recipient, horizon)) {
    }
    const struct held *stuck = unpacking->lines.count ? first_in(earliest_line(unpacking)) : NULL;
    net->least_held = stuck ? stuck->least : ZW_NEVER;
    if (stuck && unpacking->starved > patience_of(net))
        run_out(stuck, patience_of(net));
}

bool zw_net_is_starved(const struct zw_net *net) {
    return net->unpacking->lines.count && net->unpacking->starved >= LAST_RESORT / 2;
}

/* ---- Batches as they come ---- */

static unsigned char *take_block(struct zw_net *net) {
    size_t size;
    unsigned char *block = net->transport->receive(&size);
    if (!block && size)
        zw_die("out of memory for a batch of %zu bytes from another host", size);
    const struct zw_wire_header *header = (const struct zw_wire_header *)block;
    if (header && header->credit)
        zw_packing_credit(net, header->from, header->credit);
    return block;
}

static void put_off(struct zw_net *net, void *block) {
    ZW_APPEND(net->unpacking->delayed, (struct delayed){block, zw_clock() + net->settings.delay});
}

void zw_net_take_credit(struct zw_net *net) {
    for (unsigned char *block; net->full_windows && (block = take_block(net));)
        put_off(net, block);
}

static unsigned char *next_block(struct zw_net *net) {
    struct zw_unpacking *unpacking = net->unpacking;
    unsigned char *block = take_block(net);
    if (!net->settings.delay && !unpacking->delayed.count)
        return block;
    if (block)
        put_off(net, block);
    if (!unpacking->delayed.count || unpacking->delayed.at[0].usable_at > zw_clock())
        return NULL;
    block = unpacking->delayed.at[0].block;
    memmove(unpacking->delayed.at, unpacking->delayed.at + 1,
            --unpacking->delayed.count * sizeof *unpacking->delayed.at);
    return block;
}

static void deliver_batch(const struct arrival *arrival, struct zw_recipient recipient) {
    for (size_t at = sizeof arrival->header; at < arrival->header.items_at;) {
        struct zw_wire_section section;
        memcpy(&section, arrival->block + at, sizeof section);
        unsigned char *records = arrival->block + at + sizeof section;
        for (size_t i = 0; arrival->items && i < section.size;) {
            struct zw_record *record = (struct zw_record *)(records + i);
            translate(arrival, record);
            i += record->size;
        }
        recipient.deliver(recipient.context, (uint32_t)section.to, records, section.size);
        at += sizeof section + section.size;
    }
}

bool zw_net_receive(struct zw_net *net, struct zw_recipient recipient, struct zw_stamp *stamp) {
    struct arrival arrival = {.block = next_block(net)};
    if (!arrival.block)
        return false;
    memcpy(&arrival.header, arrival.block, sizeof arrival.header);
    const struct zw_wire_header header = arrival.header;
    *stamp = header.stamp;
    arrival.packed = arrival.block + header.items_at;
    arrival.items = header.items ? zw_realloc(NULL, header.items, sizeof *arrival.items) : NULL;
    bool must_wait = header.items ? net->unpacking->lines.count > 0
                                  : line_of(net->unpacking, header.from) != NULL;
    if (must_wait || !make_items(net, &arrival, header.items, false)) {
        hold_batch(net, arrival, recipient);
    } else {
        deliver_batch(&arrival, recipient);
        dismiss(net, &arrival);
    }
    return true;
}
