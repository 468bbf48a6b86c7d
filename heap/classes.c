#include "heap/classes.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"

const char *zw_class_list_add(struct zw_class_list *list, uint64_t size, uint64_t items) {
    if (size > ZW_LARGEST_ITEM)
        return "an item holds at most 1 GiB";
    if (items == 0 || items > UINT32_MAX)
        return "a count must be from 1 to 4294967295";
    size = zw_round_up(ZW_MAX(size, 1), ZW_ITEM_ALIGN);
    uint32_t place = 0;
    while (place < list->count && list->at[place].size < size)
        place++;
    if (place < list->count && list->at[place].size == size) {
        list->at[place].items = ZW_MAX(list->at[place].items, (uint32_t)items);
        return NULL;
    }
    if (list->count == ZW_MAX_CONFIGURED_CLASSES)
        return "there can be at most 32 size classes";
    memmove(list->at + place + 1, list->at + place, (list->count - place) * sizeof *list->at);
    list->at[place].size = (uint32_t)size;
    list->at[place].items = (uint32_t)items;
    list->count++;
    return NULL;
}

static uint32_t default_size(uint32_t index) {
    return index < 4 ? (index + 1) * 16 : (index % 4 + 5) << (index / 4 + 3);
}

void zw_classes_init(struct zw_classes *classes, const struct zw_class_list *configured) {
    uint32_t count = 0;
    for (; count < configured->count; count++)
        classes->size[count] = configured->at[count].size;
    for (uint32_t i = 0; i < ZW_DEFAULT_CLASSES; i++)
        if (count == 0 || default_size(i) > classes->size[count - 1])
            classes->size[count++] = default_size(i);
    classes->count = count;
    uint8_t least = 0;
    for (uint32_t i = 0; i < ZW_DEFAULT_CLASSES; i++) {
        while (i > 0 && classes->size[least] <= default_size(i - 1))
            least++;
        classes->first[i] = least;
    }
}

static const char *parse_heap(char *text, struct zw_class_list *heaps) {
    char *colon = strchr(text, ':');
    if (!colon)
        return "expected SIZE:COUNT, such as 512:10000,64K:100";
    *colon = '\0';
    uint64_t size = 0, count = 0;
    const char *wrong = zw_parse_bytes(text, &size);
    wrong = wrong ? wrong : zw_parse_count(colon + 1, &count);
    return wrong ? wrong : zw_class_list_add(heaps, size, count);
}

const char *zw_parse_heaps(const char *text, struct zw_class_list *heaps) {
    char *copy = zw_calloc(strlen(text) + 1, 1), *rest = memcpy(copy, text, strlen(text) + 1);
    const char *wrong = NULL;
    while (rest && !wrong)
        wrong = parse_heap(strsep(&rest, ","), heaps);
    free(copy);
    return wrong;
}
