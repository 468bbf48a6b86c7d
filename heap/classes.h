/* Size classes. The configured ones come first; above the largest of them, or if there are none,
 * the defaults run from 16 bytes to the largest item, four to each doubling. */
#ifndef ZW_HEAP_CLASSES_H
#define ZW_HEAP_CLASSES_H

#include <zerowarp/base.h>

#define ZW_ITEM_ALIGN 16U
#define ZW_LARGEST_ITEM (UINT64_C(1) << 30)
#define ZW_MAX_CONFIGURED_CLASSES 32U
#define ZW_DEFAULT_CLASSES 100U
#define ZW_MAX_CLASSES (ZW_MAX_CONFIGURED_CLASSES + ZW_DEFAULT_CLASSES)

/* Sorted by size. */
struct zw_class_list {
    uint32_t count;
    struct {
        uint32_t size, items;
    } at[ZW_MAX_CONFIGURED_CLASSES];
};

/* Returns NULL, or what is wrong. A size that is already there keeps the larger count. */
const char *zw_class_list_add(struct zw_class_list *list, uint64_t size, uint64_t items);

/* The same for each of SIZE:COUNT,... */
const char *zw_parse_heaps(const char *text, struct zw_class_list *heaps);

struct zw_classes {
    uint32_t count;
    uint32_t size[ZW_MAX_CLASSES];
    uint8_t first[ZW_DEFAULT_CLASSES]; /* the least class that a size of each default class fits */
};

void zw_classes_init(struct zw_classes *classes, const struct zw_class_list *configured);

static inline uint32_t zw_default_class(uint64_t size) {
    if (size <= 64)
        return size ? (uint32_t)(size - 1) / 16 : 0;
    uint32_t top = 63U - (uint32_t)__builtin_clzll(size - 1);
    return (top - 6) * 4 + (uint32_t)((size - 1) >> (top - 2));
}

/* The smallest class that holds `size`, which is at most ZW_LARGEST_ITEM. */
static inline uint32_t zw_class_of(const struct zw_classes *classes, uint64_t size) {
    uint32_t index = classes->first[zw_default_class(size)];
    while (classes->size[index] < size)
        index++;
    return index;
}

#endif
