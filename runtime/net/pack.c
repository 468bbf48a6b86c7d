/* Building a batch for another host, and sending it. */
#include <stdlib.h>

#include "bptr/item.h"
#include "runtime/net/batch.h"

#define CONGESTED_BYTES (UINT64_C(16) << 20)
#define LARGE_BYTES (UINT64_C(256) << 10)

struct numbered {
    zw_bptr item;
    uint64_t references;
};

struct zw_packing {
    struct zw_bytes batch;
    ZW_VECTOR(struct numbered) items; /* the batch holds one reference to each */
    struct zw_table numbers;          /* from a handle to its place in `items`, plus one */
    uint64_t item_bytes;
};

void zw_packing_open(struct zw_net *net) {
    net->packing = zw_calloc(1, sizeof *net->packing);
}

void zw_packing_close(struct zw_net *net) {
    free(net->packing->items.at);
    free(net->packing);
}

bool zw_net_congested(const struct zw_net *net) {
    return net->transport->unsent_bytes() > CONGESTED_BYTES;
}

/* A handle as it is on the wire; 0 if its item has no number. */
static uint64_t on_wire(const struct zw_packing *packing, zw_bptr item) {
    uint32_t number = item ? zw_table_get(&packing->numbers, 0, zw_handle_at(item, 0)) : 0;
    return number ? zw_handle_at(number, zw_handle_offset(item)) : 0;
}

static uint64_t count_reference(struct zw_packing *packing, zw_bptr item) {
    uint64_t known = on_wire(packing, item);
    if (known)
        packing->items.at[(uint32_t)known - 1].references++;
    if (known || !item)
        return known;
    zw_item_retain(item, 1);
    ZW_APPEND(packing->items, (struct numbered){zw_handle_at(item, 0), 1});
    zw_table_add(&packing->numbers, 0, zw_handle_at(item, 0), (uint32_t)packing->items.count);
    return zw_handle_at(packing->items.count, zw_handle_offset(item));
}

/* Numbers a record's item and all that it links to. Returns the bytes that this adds. */
static uint64_t number_items(struct zw_packing *packing, struct zw_record *record) {
    size_t first = packing->items.count;
    uint64_t bytes = 0;
    zw_bptr item = zw_record_item(record);
    zw_record_set_item(record, count_reference(packing, item));
    zw_item_release(item);
    for (size_t i = first; i < packing->items.count; i++) { /* which links lengthen */
        zw_bptr added = packing->items.at[i].item;
        const struct zw_item *header = zw_header_of(added);
        bytes += sizeof(struct zw_wire_item) + zw_item_extent(header->size, header->links);
        for (uint32_t link = 0; link < header->links; link++)
            count_reference(packing, zw_links_of(added)[link]);
    }
    return bytes;
}

static void open_batch(struct zw_packing *packing) {
    if (packing->batch.count == 0)
        zw_bytes_extend(&packing->batch, sizeof(struct zw_wire_header));
}

static void count_uncredited(struct zw_net *net, uint32_t rank, uint64_t change) {
    net->full_windows -= zw_net_window_is_full(net, rank);
    net->host[net->host_of[rank]].uncredited += change;
    net->full_windows += zw_net_window_is_full(net, rank);
}

void zw_packing_credit(struct zw_net *net, uint32_t from, uint64_t credit) {
    count_uncredited(net, from, -credit);
}

size_t zw_net_add(struct zw_net *net, uint32_t to, unsigned char *records, size_t size,
                  zw_time until) {
    struct zw_packing *packing = net->packing;
    size_t taken = 0;
    while (taken < size) {
        struct zw_record *record = (struct zw_record *)(records + taken);
        if (record->has_item) {
            bool must_wait = zw_net_window_is_full(net, to) ||
                             (packing->item_bytes >= LARGE_BYTES && zw_record_time(record) > until);
            if (must_wait && !on_wire(packing, zw_record_item(record)))
                break;
            uint64_t bytes = number_items(packing, record);
            count_uncredited(net, to, bytes);
            packing->item_bytes += bytes;
        }
        taken += record->size;
    }
    if (taken) {
        struct zw_wire_section section = {to, taken};
        open_batch(packing);
        zw_bytes_append(&packing->batch, &section, sizeof section);
        zw_bytes_append(&packing->batch, records, taken);
    }
    return taken;
}

static void pack_items(struct zw_packing *packing) {
    for (size_t i = 0; i < packing->items.count; i++) {
        zw_bptr item = packing->items.at[i].item;
        struct zw_wire_item packed = {zw_header_of(item)->size, zw_header_of(item)->links,
                                      packing->items.at[i].references};
        size_t extent = zw_item_extent(packed.size, packed.links);
        zw_bytes_append(&packing->batch, &packed, sizeof packed);
        unsigned char *copy = zw_bytes_extend(&packing->batch, extent);
        zw_bptr *links = zw_links_after(memcpy(copy, zw_bytes_of(item), extent), packed.size);
        for (uint32_t link = 0; link < packed.links; link++)
            links[link] = on_wire(packing, links[link]);
    }
}

static void release_items(struct zw_packing *packing) {
    for (size_t i = 0; i < packing->items.count; i++)
        zw_item_release(packing->items.at[i].item);
    packing->items.count = packing->item_bytes = 0;
    zw_table_clear(&packing->numbers);
}

void zw_packing_send(struct zw_net *net, uint32_t rank, struct zw_stamp stamp, uint64_t credit) {
    struct zw_packing *packing = net->packing;
    open_batch(packing);
    struct zw_wire_header header = {stamp, packing->batch.count, (uint32_t)packing->items.count,
                                    net->rank, credit};
    pack_items(packing);
    memcpy(packing->batch.at, &header, sizeof header);
    if (!net->transport->send(rank, packing->batch.at, packing->batch.count))
        zw_die("cannot send %zu bytes to another host at once; the limit is 16 GiB",
               packing->batch.count);
    net->batches_sent++;
    net->bytes_sent += packing->batch.count;
    net->items_sent += header.items;
    packing->batch = (struct zw_bytes){0};
    release_items(packing);
}

void zw_net_send(struct zw_net *net, uint32_t rank, struct zw_stamp stamp) {
    zw_packing_send(net, rank, stamp, 0);
}
