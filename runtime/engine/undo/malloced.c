#include "runtime/engine/undo/malloced.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/table.h"

/* A chunk is [the last 8 bytes of the one before][size and flags][the block]. */
enum { HEADER = 16, PREVIOUS_IN_USE = 1, IS_MAPPED = 2, FLAGS = 7, SMALLEST = 32 };
enum { MOST_OTHER_PAGES = 1024 }; /* that are searched in one mapping */

enum taker { RUNTIME, SNAPSHOT };

struct block {
    unsigned char *start;
    size_t size;
};

static struct {
    struct zw_table taken; /* blocks, by what they are taken for */
    ZW_VECTOR(struct block) blocks;
} zw_malloced;

static void take(enum taker taker, const void *block) {
    void (*hook)(const void *) = zw_fail_context.on_allocation;
    zw_fail_context.on_allocation = NULL; /* the table allocates too */
    zw_table_add(&zw_malloced.taken, taker, (uintptr_t)block, 1);
    zw_fail_context.on_allocation = hook;
}

static bool is_taken(enum taker taker, const struct block *block) {
    return zw_table_get(&zw_malloced.taken, taker, (uintptr_t)block->start);
}

static void note(const void *block) {
    take(RUNTIME, block);
}

void zw_malloced_open(void) {
    zw_fail_context.on_allocation = note;
}

void zw_malloced_close(void) {
    zw_fail_context.on_allocation = NULL;
    zw_table_clear(&zw_malloced.taken);
}

static uint64_t word_at(const unsigned char *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* A block in the thread's cache of freed blocks looks used, but has this as its second word. */
static uint64_t mark_of_cached(void) {
    uint64_t *volatile block = malloc(3 * sizeof *block);
    free(block);
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wunknown-warning-option"
#pragma GCC diagnostic ignored "-Wuse-after-free"
    return block ? block[1] : 0; /* NOLINT(clang-analyzer-unix.Malloc) */
#pragma GCC diagnostic pop
}

/* The arena is all that glibc has taken with brk; NULL if it has taken nothing. */
static unsigned char *first_chunk(void) {
    struct mallinfo2 info = mallinfo2();
    FILE *maps = info.arena ? fopen("/proc/self/maps", "re") : NULL;
    char line[512];
    unsigned char *end = sbrk(0);
    size_t size = 0;
    while (maps && !size && fgets(line, sizeof line, maps))
        if (strstr(line, " [heap]"))
            size = (uintptr_t)end - strtoull(line, NULL, 16);
    if (maps)
        fclose(maps);
    return size ? end - ZW_MIN(size, mallinfo2().arena) : NULL;
}

/* Lists at most the blocks that there is room for, since growing the list would change the arena.
 * Returns how many there are, or 0 if the chunks do not add up. */
static size_t walk(unsigned char *chunk) {
    malloc_trim(0); /* which merges the small free chunks that look used */
    uint64_t cached = mark_of_cached();
    const unsigned char *end = sbrk(0);
    size_t count = 0;
    for (chunk += -(uintptr_t)chunk % HEADER;;) {
        size_t size = word_at(chunk + 8) & ~(uint64_t)FLAGS, left = (size_t)(end - chunk);
        if (size < SMALLEST || size % HEADER || size > left)
            return 0;
        if (left - size < HEADER)
            return count;
        struct block block = {chunk + HEADER, size - 8};
        chunk += size;
        if (!(word_at(chunk + 8) & PREVIOUS_IN_USE) ||
            (cached && word_at(block.start + 8) == cached))
            continue;
        if (count++ < zw_malloced.blocks.room)
            zw_malloced.blocks.at[count - 1] = block;
    }
}

/* A large block has pages of its own, which the kernel lists together with their neighbours. */
static void search_mapping(unsigned char *at, const unsigned char *end) {
    size_t page = zw_page_size();
    for (int others = 0; at < end && others < MOST_OTHER_PAGES;) {
        size_t size = word_at(at + 8) ^ IS_MAPPED;
        bool is_block = !word_at(at) && size && size % page == 0 && size <= (size_t)(end - at);
        if (is_block && zw_malloced.blocks.count < zw_malloced.blocks.room)
            zw_malloced.blocks.at[zw_malloced.blocks.count++] =
                (struct block){at + HEADER, size - HEADER};
        others += !is_block;
        at += is_block ? size : page;
    }
}

static void add_mapped_blocks(void) {
    FILE *maps = mallinfo2().hblks ? fopen("/proc/self/maps", "re") : NULL;
    unsigned char *arena_end = sbrk(0);
    for (char line[512], *rest; maps && fgets(line, sizeof line, maps);) {
        uint64_t start = strtoull(line, &rest, 16), end = strtoull(rest + 1, &rest, 16);
        if (start > (uintptr_t)arena_end && strncmp(rest, " rw-p", 5) == 0 && !strpbrk(rest, "/["))
            search_mapping(arena_end + (start - (uintptr_t)arena_end),
                           arena_end + (end - (uintptr_t)arena_end));
    }
    if (maps)
        fclose(maps);
}

static int by_containment(const void *address, const void *entry) {
    const struct block *block = entry;
    uintptr_t word = *(const uintptr_t *)address, start = (uintptr_t)block->start;
    return (word >= start + block->size) - (word < start);
}

static const struct block *block_at(uintptr_t address) {
    if (!zw_malloced.blocks.count)
        return NULL;
    return bsearch(&address, zw_malloced.blocks.at, zw_malloced.blocks.count, sizeof(struct block),
                   by_containment);
}

void zw_malloced_survey(struct zw_snapshot *snapshot) {
    unsigned char *arena = first_chunk();
    size_t count = 0;
    while (arena && (count = walk(arena)) + mallinfo2().hblks > zw_malloced.blocks.room)
        ZW_RESERVE(zw_malloced.blocks, count + mallinfo2().hblks + 64);
    zw_malloced.blocks.count = count;
    if (arena)
        add_mapped_blocks();
    for (size_t i = 0; i < snapshot->spans.count; i++) {
        struct zw_span *span = &snapshot->spans.at[i];
        if (span->storage != ZW_MALLOCED || !span->size)
            continue;
        const struct block *block = block_at((uintptr_t)span->at);
        if (!block || block != block_at((uintptr_t)span->at + span->size - 1) ||
            is_taken(RUNTIME, block))
            span->size = 0;
    }
}

void zw_malloced_follow(struct zw_snapshot *snapshot, const unsigned char *bytes, size_t size) {
    ZW_VECTOR(struct block) to_do = {0};
    for (struct block from = {(unsigned char *)bytes, size}; zw_malloced.blocks.count;
         from = to_do.at[--to_do.count]) {
        for (size_t at = -(uintptr_t)from.start % 8; at + 8 <= from.size && snapshot->most_watched;
             at += 8) {
            const struct block *block = block_at(word_at(from.start + at));
            if (!block || is_taken(RUNTIME, block) || is_taken(SNAPSHOT, block))
                continue;
            take(SNAPSHOT, block->start);
            zw_snapshot_add(snapshot, block->start, block->size, ZW_MALLOCED);
            ZW_APPEND(to_do, *block);
        }
        if (!to_do.count)
            break;
    }
    free(to_do.at);
}

void zw_malloced_watch_all(struct zw_snapshot *snapshot) {
    zw_snapshot_add_globals(snapshot);
    zw_malloced_survey(snapshot);
    for (size_t i = 0; i < snapshot->spans.count; i++) {
        /* A pointer may lie across two spans of one variable. */
        struct zw_span span = snapshot->spans.at[i];
        size_t before = (uintptr_t)span.at % 8;
        if (span.storage != ZW_MALLOCED)
            zw_malloced_follow(snapshot, span.at - before, zw_round_up(span.size + before, 8));
    }
}
