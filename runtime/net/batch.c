/* A batch on the wire is [header][sections of records, one for each LP][items]. Within it a handle
 * is the item's number in the batch, from 1, with its offset, so an item crosses once however many
 * records and links name it. The hosts of a job have the same byte order. */
#include <stdlib.h>

#include "base/machine.h"
#include "bptr/item.h"
#include "runtime/net/net.h"

#define CONGESTED_BYTES (UINT64_C(16) << 20)

struct header {
    struct zw_stamp stamp;
    uint64_t items_at, items;
};

struct section {
    uint64_t to, size;
};

/* Followed by the item's bytes and links, as they lie in a heap. */
struct packed_item {
    uint32_t size, links;
};

bool zw_net_congested(const struct zw_net *net) {
    return net->transport->unsent_bytes() > CONGESTED_BYTES;
}

/* The batch holds one reference to each item that it numbers. */
static uint64_t number_of(struct zw_net *net, zw_bptr item) {
    if (!item)
        return 0;
    uint32_t offset = zw_handle_offset(item);
    item = zw_handle_at(item, 0);
    uint32_t number = zw_table_get(&net->numbers, 0, item);
    if (number)
        return zw_handle_at(number, offset);
    zw_item_retain(item, 1);
    ZW_APPEND(net->items, item);
    zw_table_add(&net->numbers, 0, item, (uint32_t)net->items.count);
    return zw_handle_at(net->items.count, offset);
}

static void open_batch(struct zw_net *net) {
    if (net->batch.count == 0)
        zw_bytes_extend(&net->batch, sizeof(struct header));
}

void zw_net_add(struct zw_net *net, uint32_t to, const unsigned char *records, size_t size) {
    open_batch(net);
    zw_bytes_append(&net->batch, &(struct section){to, size}, sizeof(struct section));
    unsigned char *copy = memcpy(zw_bytes_extend(&net->batch, size), records, size);
    for (size_t at = 0; at < size; at += ((struct zw_record *)(copy + at))->size) {
        struct zw_record *record = (struct zw_record *)(copy + at);
        if (record->has_item) {
            zw_bptr item = zw_record_item(record);
            zw_record_set_item(record, number_of(net, item));
            zw_item_release(item);
        }
    }
}

static void pack_items(struct zw_net *net) {
    for (size_t i = 0; i < net->items.count; i++) { /* which links lengthen */
        zw_bptr item = net->items.at[i];
        struct packed_item packed = {zw_header_of(item)->size, zw_header_of(item)->links};
        size_t extent = zw_item_extent(packed.size, packed.links);
        zw_bytes_append(&net->batch, &packed, sizeof packed);
        unsigned char *copy = zw_bytes_extend(&net->batch, extent);
        zw_bptr *links = zw_links_after(memcpy(copy, zw_bytes_of(item), extent), packed.size);
        for (uint32_t link = 0; link < packed.links; link++)
            links[link] = number_of(net, links[link]);
    }
}

static void release_items(struct zw_net *net) {
    for (size_t i = 0; i < net->items.count; i++)
        zw_item_release(net->items.at[i]);
    net->items.count = 0;
}

void zw_net_send(struct zw_net *net, uint32_t rank, struct zw_stamp stamp) {
    open_batch(net);
    struct header header = {.stamp = stamp, .items_at = net->batch.count};
    pack_items(net);
    header.items = net->items.count;
    memcpy(net->batch.at, &header, sizeof header);
    if (!net->transport->send(rank, net->batch.at, net->batch.count))
        zw_die("cannot send %zu bytes to another host at once; the limit is 16 GiB",
               net->batch.count);
    net->batches_sent++;
    net->bytes_sent += net->batch.count;
    net->items_sent += header.items;
    net->batch = (struct zw_bytes){0};
    zw_table_clear(&net->numbers);
    release_items(net);
}

/* The first to name an item gets the batch's own reference, so that most are never shared. */
static zw_bptr numbered(struct zw_net *net, uint64_t number) {
    if (!number)
        return ZW_NULL;
    zw_bptr *item = &net->items.at[(uint32_t)number - 1];
    if (zw_handle_offset(*item))
        zw_item_retain(*item, 1);
    *item = zw_handle_at(*item, 1); /* which marks it as given */
    return zw_handle_at(*item, zw_handle_offset(number));
}

static void unpack_items(struct zw_net *net, const unsigned char *at, uint64_t count) {
    for (uint64_t i = 0; i < count; i++) {
        struct packed_item packed;
        memcpy(&packed, at, sizeof packed);
        zw_bptr item = zw_item_create(packed.size, packed.links);
        if (!item)
            item = zw_item_create_patiently(packed.size, packed.links);
        if (!item)
            zw_item_no_room(packed.size);
        size_t extent = zw_item_extent(packed.size, packed.links);
        memcpy(zw_bytes_of(item), at + sizeof packed, extent);
        at += sizeof packed + extent;
        ZW_APPEND(net->items, item);
    }
    for (uint64_t i = 0; i < count; i++) {
        zw_bptr *links = zw_links_of(net->items.at[i]);
        for (uint32_t link = 0; link < zw_header_of(net->items.at[i])->links; link++)
            links[link] = numbered(net, links[link]);
    }
    for (uint64_t i = 0; i < count && zw_cluster.checked; i++)
        zw_check_seal(net->items.at[i]);
}

static unsigned char *next_block(struct zw_net *net) {
    size_t size;
    unsigned char *block = net->transport->receive(&size);
    if (!block && size)
        zw_die("out of memory for a batch of %zu bytes from another host", size);
    if (!net->settings.delay)
        return block;
    int64_t now = zw_clock();
    if (block)
        ZW_APPEND(net->arrivals, (struct zw_arrival){block, now + net->settings.delay});
    if (!net->arrivals.count || net->arrivals.at[0].usable_at > now)
        return NULL;
    block = net->arrivals.at[0].block;
    memmove(net->arrivals.at, net->arrivals.at + 1,
            --net->arrivals.count * sizeof *net->arrivals.at);
    return block;
}

bool zw_net_receive(struct zw_net *net, zw_net_deliver *deliver, void *context,
                    struct zw_stamp *stamp) {
    unsigned char *block = next_block(net);
    if (!block)
        return false;
    struct header header;
    memcpy(&header, block, sizeof header);
    *stamp = header.stamp;
    unpack_items(net, block + header.items_at, header.items);
    for (size_t at = sizeof header; at < header.items_at;) {
        struct section section;
        memcpy(&section, block + at, sizeof section);
        unsigned char *records = block + at + sizeof section;
        for (size_t i = 0; header.items && i < section.size;) {
            struct zw_record *record = (struct zw_record *)(records + i);
            if (record->has_item)
                zw_record_set_item(record, numbered(net, zw_record_item(record)));
            i += record->size;
        }
        deliver(context, (uint32_t)section.to, records, section.size);
        at += sizeof section + section.size;
    }
    net->items.count = 0;
    free(block);
    return true;
}
