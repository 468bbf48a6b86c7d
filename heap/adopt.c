#include "heap/adopt.h"

/* A class for items of this size. If there is none, it is one of size 0 after all the others, from
 * which nothing is ever taken. There is room for it, since configured classes displace defaults. */
static uint32_t class_for(struct zw_classes *classes, uint32_t size) {
    for (uint32_t i = 0; i < classes->count; i++)
        if (classes->size[i] == size || classes->size[i] == 0)
            return i;
    classes->size[classes->count] = 0;
    return classes->count++;
}

bool zw_pool_adopt(struct zw_pool *pool, struct zw_heap_shape shape, bool replicated) {
    struct zw_heap_entry entry = {.item_size = shape.item_size,
                                  .owner = pool->owner,
                                  .class_index =
                                      class_for(&pool->classes, replicated ? 0 : shape.item_size),
                                  .items = shape.items};
    uint64_t bytes = zw_heap_layout(shape.item_size, shape.items).total;
    if (!zw_store_add(pool->store, bytes, pool->ceiling, &entry.segment))
        return false;
    zw_store_enter_as(pool->store, &entry, shape.number);
    const struct zw_heap *view = pool->hooks.view(shape.number);
    zw_heap_add_traits(view, replicated ? ZW_REPLICATED | ZW_EVER_SHARED : 0);
    struct zw_pool_class *class = &pool->by_class[entry.class_index];
    ZW_APPEND(class->heaps,
              (struct zw_owned_heap){.view = view, .number = shape.number, .used = shape.items});
    class->items += shape.items;
    zw_pool_count_bytes(pool, bytes);
    return true;
}

void zw_pool_free_the_rest(struct zw_pool *pool, uint32_t number) {
    const struct zw_heap *heap = pool->hooks.view(number);
    for (uint32_t index = heap->items; index-- > 0;)
        if (!atomic_load(&heap->headers[index].references))
            zw_pool_put(pool, heap, zw_place(number, index));
}
