/* Items, which come back under the handles that they had.
 *
 * Each LP saves the live items of its own heaps, so a host saves each once. A resuming host
 * restores all the items of every saving host whose entities it has any of, and frees those that
 * nothing there turns out to hold. Counts are not saved: they are made again from links, holdings
 * and events.
 */
#include <stdlib.h>

#include "bptr/item.h"
#include "heap/adopt.h"
#include "runtime/engine/checkpoint/private.h"

static struct {
    struct zw_writer *writer;
    struct zw_survey *survey;
    ZW_VECTOR(uint32_t) adopted; /* numbers of heaps */
} zw_items;

void zw_items_settle(void) {
    do { /* freeing an item can release links to other LPs' items */
        zw_holder_flush();
        zw_driver_agree(0);
        zw_pool_collect(&zw_holder->pool);
    } while (zw_driver_agree(zw_holder_has_put_off()));
}

static zw_bptr handle_at(uint64_t place) {
    return place | (uint64_t)zw_header_of(place)->generation << ZW_INDEX_BITS;
}

/* A heap's places come together, and in rising order. */
static void survey_item(struct zw_survey *survey, uint64_t place) {
    uint32_t number = zw_handle_heap(place);
    if (!survey->heaps.count || survey->heaps.at[survey->heaps.count - 1].number != number)
        ZW_APPEND(survey->heaps, (struct zw_heap_row){zw_items.writer->host, number,
                                                      zw_heap_of(place)->item_size, 0});
    survey->heaps.at[survey->heaps.count - 1].items = zw_handle_index(place) + 1;
}

static void write_item(uint64_t place) {
    const struct zw_item *item = zw_header_of(place);
    struct zw_item_record record = {handle_at(place), item->size, item->links};
    zw_begin_record(zw_items.writer, ZW_PART_ITEMS, 0);
    zw_write(zw_items.writer, &record, sizeof record);
    zw_write(zw_items.writer, zw_bytes_of(place), item->size);
    zw_write(zw_items.writer, zw_links_of(place), item->links * sizeof(zw_bptr));
    if (zw_items.survey)
        survey_item(zw_items.survey, place);
}

void zw_items_write(struct zw_writer *writer, struct zw_survey *survey) {
    zw_items.writer = writer;
    zw_items.survey = survey;
    zw_pool_referenced(&zw_holder->pool, write_item);
    zw_items.writer = NULL;
    zw_items.survey = NULL;
}

/* ---- Restoring ---- */

static bool is_own_turn(size_t *turn) {
    return (*turn)++ % zw_status.host_lps == zw_holder->pool.owner;
}

static void adopt_heaps(const struct zw_reader *reader, const struct zw_manifest *saved,
                        const bool *wanted) {
    struct zw_heap_shape *shapes = zw_calloc(ZW_MAX_HEAPS, sizeof *shapes);
    for (size_t i = 0; i < saved->heaps.count; i++) {
        const struct zw_heap_row *row = &saved->heaps.at[i];
        struct zw_heap_shape *shape = &shapes[row->number];
        zw_expect(reader, !shape->items || shape->item_size == row->item_size,
                  "two heaps have one number");
        if (wanted[row->host])
            *shape = (struct zw_heap_shape){row->number, row->item_size,
                                            ZW_MAX(shape->items, row->items)};
    }
    for (size_t number = 0, turn = 0; number < ZW_MAX_HEAPS; number++) {
        if (!shapes[number].items || !is_own_turn(&turn))
            continue;
        if (!zw_pool_adopt(&zw_holder->pool, shapes[number], zw_status.across_hosts))
            zw_item_no_room((size_t)shapes[number].items * shapes[number].item_size);
        ZW_APPEND(zw_items.adopted, (uint32_t)number);
        zw_checkpoint_keep_alive();
    }
    free(shapes);
}

/* The header at a place in a restored heap. */
static struct zw_item *header_for(const struct zw_reader *reader, zw_bptr handle) {
    uint32_t number = zw_handle_heap(handle);
    const struct zw_heap *heap = number < ZW_MAX_HEAPS && zw_cluster.store->numbering.taken[number]
                                     ? zw_cluster_view(number)
                                     : NULL;
    zw_expect(reader, heap && zw_handle_index(handle) < heap->items, "a handle is in no heap");
    return &heap->headers[zw_handle_index(handle)];
}

/* Several saving hosts may have had the item, and the first LP to come to it restores it. */
static void restore_item(struct zw_reader *reader, const struct zw_head *head) {
    const struct zw_item_record *record = &head->item;
    struct zw_item *item = header_for(reader, record->handle);
    zw_expect(reader,
              zw_item_extent(record->size, record->links) <= zw_heap_of(record->handle)->item_size,
              "an item is larger than its heap allows");
    if (!atomic_compare_exchange_strong(&item->references, &(uint32_t){0}, 1)) {
        zw_read(reader, NULL, head->body);
        return;
    }
    item->generation = zw_handle_generation(record->handle);
    item->size = record->size;
    item->links = (uint16_t)record->links;
    item->time_to_zero = -1;
    zw_read(reader, zw_bytes_of(record->handle), record->size);
    zw_read(reader, zw_links_of(record->handle), record->links * sizeof(zw_bptr));
}

void zw_items_retain(const struct zw_reader *reader, zw_bptr item, uint32_t count) {
    const struct zw_item *header = header_for(reader, item);
    zw_expect(reader,
              header->references && header->generation == zw_handle_generation(item) &&
                  zw_handle_offset(item) <= zw_heap_of(item)->item_size,
              "a handle names no item");
    zw_item_retain(item, count);
}

/* No other LP can free a place before its owner has been to it. */
static void visit_restored(void (*visit)(const struct zw_reader *reader, uint64_t place),
                           const struct zw_reader *reader) {
    for (size_t i = 0; i < zw_items.adopted.count; i++) {
        const struct zw_heap *heap = zw_cluster_view(zw_items.adopted.at[i]);
        for (uint32_t index = 0; index < heap->items; index++)
            if (heap->headers[index].references)
                visit(reader, zw_place(zw_items.adopted.at[i], index));
        zw_checkpoint_keep_alive();
    }
}

static void retain_links(const struct zw_reader *reader, uint64_t place) {
    for (uint32_t i = 0; i < zw_header_of(place)->links; i++) {
        zw_bptr target = zw_links_of(place)[i];
        zw_pool_note_links(&zw_holder->pool, zw_heap_of(place));
        if (target) {
            zw_items_retain(reader, target, 1);
            zw_heap_add_traits(zw_heap_of(place), ZW_EVER_LINKED_AWAY);
        }
    }
}

void zw_items_restore(struct zw_reader *reader, const struct zw_manifest *saved,
                      const bool *wanted) {
    adopt_heaps(reader, saved, wanted);
    zw_driver_agree(0);
    for (size_t i = 0, turn = 0; i < saved->parts.count; i++) {
        const struct zw_part *part = &saved->parts.at[i];
        if (part->kind != ZW_PART_ITEMS || !wanted[part->host] || !is_own_turn(&turn))
            continue;
        zw_reader_begin(reader, *part);
        for (struct zw_head head; zw_bytes_left(reader);) {
            zw_read_head(reader, saved, &head);
            restore_item(reader, &head);
        }
    }
    zw_driver_agree(0);
    visit_restored(retain_links, reader);
    for (size_t i = 0; i < zw_items.adopted.count; i++)
        zw_pool_free_the_rest(&zw_holder->pool, zw_items.adopted.at[i]);
}

static void let_go(const struct zw_reader *reader, uint64_t place) {
    (void)reader;
    zw_item_release(handle_at(place));
}

void zw_items_let_go(void) {
    zw_driver_agree(0);
    visit_restored(let_go, NULL);
    free(zw_items.adopted.at);
    zw_items_settle();
}
