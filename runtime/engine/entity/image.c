#include "runtime/engine/entity/image.h"

#include <stdlib.h>

#include "base/machine.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/queue/budget.h"

/* Among an entity's blocks, ever larger images would leave ever larger holes in malloc's arena. */
#define MAPPED_IMAGE ZW_HUGE_PAGE

struct zw_image *zw_image_take(uint32_t index) {
    const struct zw_range *range = zw_range_of(index);
    /* A block's header is larger than its entry here. */
    size_t size = sizeof(struct zw_image) + zw_entity_bytes(range, index), count = 1;
    zw_budget_take(ZW_FOR_SAVING, size);
    struct zw_image *image = size < MAPPED_IMAGE ? zw_realloc(NULL, size, 1) : zw_map_private(size);
    image->parts[0] = (struct zw_image_part){zw_core_in(range, index) + 1, range->type->state_size};
    for (struct zw_block *block = zw_first_block(index); block; block = block->next)
        image->parts[count++] = (struct zw_image_part){block + 1, block->size};
    image->size = size;
    image->count = count;
    char *bytes = (char *)(image->parts + count);
    for (size_t i = 0; i < count; i++)
        bytes = mempcpy(bytes, image->parts[i].home, image->parts[i].size);
    return image;
}

void zw_image_restore(const struct zw_image *image) {
    const char *bytes = (const char *)(image->parts + image->count);
    for (size_t i = 0; i < image->count; bytes += image->parts[i++].size)
        memcpy(image->parts[i].home, bytes, image->parts[i].size);
}

void zw_image_free(struct zw_image *image) {
    zw_budget_give(ZW_FOR_SAVING, image->size);
    if (image->size < MAPPED_IMAGE)
        free(image);
    else
        zw_unmap_private(image, image->size);
}
