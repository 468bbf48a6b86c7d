/* A copy of an entity's state and blocks, for rollback. */
#ifndef ZW_ENGINE_ENTITY_IMAGE_H
#define ZW_ENGINE_ENTITY_IMAGE_H

#include "runtime/engine/entity/entities.h"

/* Its bytes follow it, padded to 8, and then the next part. */
struct zw_image_part {
    void *home; /* NULL after the last */
    size_t size;
};

struct zw_image {
    size_t size;                  /* of all this */
    struct zw_image_part parts[]; /* the state, and then the blocks */
};

static inline const struct zw_image_part *zw_next_part(const struct zw_image_part *part) {
    return (const void *)((const char *)(part + 1) + zw_round_up(part->size, 8));
}

#define ZW_EACH_PART(part, image)                                                                  \
    for (const struct zw_image_part *(part) = (image)->parts; (part)->home;                        \
         (part) = zw_next_part(part))

struct zw_image *zw_image_take(uint32_t index);
void zw_image_restore(const struct zw_image *image);
void zw_image_free(struct zw_image *image);

#endif
