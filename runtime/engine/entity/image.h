/* A copy of an entity's state and blocks, for rollback. */
#ifndef ZW_ENGINE_ENTITY_IMAGE_H
#define ZW_ENGINE_ENTITY_IMAGE_H

#include "runtime/engine/entity/entities.h"

struct zw_image {
    size_t size; /* of all this */
    size_t count;
    struct zw_image_part {
        void *home;
        size_t size;
    } parts[]; /* the state first; their bytes follow */
};

struct zw_image *zw_image_take(uint32_t index);
void zw_image_restore(const struct zw_image *image);
void zw_image_free(struct zw_image *image);

#endif
