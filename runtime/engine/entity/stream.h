/* Each entity's random stream.
 *
 * The generator is xoroshiro128++ (Blackman and Vigna), whose 16 bytes are cheap to save. Entity i
 * starts from outputs 2i and 2i + 1 of one SplitMix64 sequence.
 */
#ifndef ZW_ENGINE_ENTITY_STREAM_H
#define ZW_ENGINE_ENTITY_STREAM_H

#include "runtime/engine/entity/entities.h"

#define ZW_GOLDEN UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t zw_mix(uint64_t value) {
    value += ZW_GOLDEN;
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

static inline void zw_stream_seed(struct zw_core *core, uint64_t seed, zw_id id) {
    uint64_t position = zw_mix(seed) + 2 * ZW_GOLDEN * id;
    core->random[0] = zw_mix(position);
    core->random[1] = zw_mix(position + ZW_GOLDEN);
}

ZW_INLINE uint64_t zw_rotate(uint64_t value, int bits) {
    return value << bits | value >> (64 - bits);
}

ZW_INLINE uint64_t zw_stream_draw(struct zw_core *core) {
    uint64_t *state = core->random, first = state[0], both = state[0] ^ state[1];
    uint64_t result = zw_rotate(first + state[1], 17) + first;
    state[0] = zw_rotate(first, 49) ^ both ^ both << 21;
    /* Two stores: as one vector they are slow to forward to the next draw. */
    __asm__("" ::: "memory");
    state[1] = zw_rotate(both, 28);
    return result;
}

#endif
