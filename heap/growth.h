/* How a class of a pool gets more items, and gives their memory back. For pool.c.
 *
 * With few LPs on a host, a class grows by whole new heaps. With many, that would use up the heap
 * numbers, and the mappings that Linux allows a process. A heap is then sparse: it has addresses
 * for many items, and gets memory for them from the front, a little at a time. Other LPs map it
 * whole, and never get a handle to an item that has no memory.
 */
#ifndef ZW_HEAP_GROWTH_H
#define ZW_HEAP_GROWTH_H

#include "heap/pool.h"

/* A heap with memory for all its items; false if there is no room. */
bool zw_class_add_heap(struct zw_pool *pool, struct zw_pool_class *class, uint32_t items);

/* Makes at least one more item ready; false if there is no room. */
bool zw_class_grow(struct zw_pool *pool, struct zw_pool_class *class);

/* Gives back the bytes of a heap that is wholly free, or of the free end of a sparse one. */
void zw_class_shrink(struct zw_pool *pool, struct zw_pool_class *class, struct zw_owned_heap *heap);

#endif
