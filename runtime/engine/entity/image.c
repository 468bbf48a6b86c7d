#include "runtime/engine/entity/image.h"

#include <stdlib.h>

#include "base/machine.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/queue/budget.h"

/* Among an entity's blocks, ever larger images would leave ever larger holes in malloc's arena. */
#define MAPPED_IMAGE ZW_HUGE_PAGE

/* Most blocks are so small that a call would cost more than their copy. */
ZW_INLINE void copy(char *to, const char *from, size_t size) {
    if (size < 16 || size > 64) {
        memcpy(to, from, size);
    } else if (size <= 32) {
        memcpy(to, from, 16);
        memcpy(to + size - 16, from + size - 16, 16);
    } else {
        memcpy(to, from, 32);
        memcpy(to + size - 32, from + size - 32, 32);
    }
}

ZW_INLINE struct zw_image_part *add_part(struct zw_image_part *part, void *home, size_t size) {
    *part = (struct zw_image_part){home, size};
    copy((char *)(part + 1), home, size);
    return (struct zw_image_part *)zw_next_part(part);
}

struct zw_image *zw_image_take(uint32_t index) {
    const struct zw_range *range = zw_range_of(index);
    /* A block's header is larger than its entry here with its padding, and so is the core. */
    size_t size =
        sizeof(struct zw_image) + sizeof(struct zw_image_part) + zw_entity_bytes(range, index);
    zw_budget_take(ZW_FOR_SAVING, size);
    struct zw_image *image = size < MAPPED_IMAGE ? zw_realloc(NULL, size, 1) : zw_map_private(size);
    image->size = size;
    struct zw_image_part *part =
        add_part(image->parts, zw_core_in(range, index) + 1, range->type->state_size);
    for (struct zw_block *block = zw_first_block(index); block; block = block->next)
        part = add_part(part, block + 1, block->size);
    part->home = NULL;
    return image;
}

void zw_image_restore(const struct zw_image *image) {
    ZW_EACH_PART(part, image)
        copy(part->home, (const char *)(part + 1), part->size);
}

void zw_image_free(struct zw_image *image) {
    zw_budget_give(ZW_FOR_SAVING, image->size);
    if (image->size < MAPPED_IMAGE)
        free(image);
    else
        zw_unmap_private(image, image->size);
}
