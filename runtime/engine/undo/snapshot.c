/* The C library's memcmp and memcpy are not used here: under a sanitizer they would object to the
 * gaps between a program's variables. */
#include "runtime/engine/undo/snapshot.h"

#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/engine/undo/symbols.h"

#define RAW __attribute__((no_sanitize("address", "thread"), noinline))

enum { PAGE = 4096, MOST_NAMES = 4 };

typedef uint64_t __attribute__((may_alias, aligned(1))) word;

static const unsigned char zeros[PAGE];

static const unsigned char *copy_of(const struct zw_span *span) {
    return span->copy ? span->copy : zeros;
}

/* The first offset from `at` on that differs, or the span's size. */
static RAW size_t difference(const struct zw_span *span, size_t at) {
    const unsigned char *copy = copy_of(span);
    while (at + sizeof(word) <= span->size &&
           *(word *)(span->at + at) == *(const word *)(copy + at))
        at += sizeof(word);
    while (at < span->size && span->at[at] == copy[at])
        at++;
    return at;
}

static RAW void copy_bytes(volatile unsigned char *to, const unsigned char *from, size_t size) {
    size_t at = 0;
    for (; at + sizeof(word) <= size; at += sizeof(word))
        *(volatile word *)(to + at) = *(const word *)(from + at);
    for (; at < size; at++)
        to[at] = from[at];
}

/* False if it needs a copy, and there is no room for one. */
static bool take(struct zw_snapshot *snapshot, struct zw_span *span) {
    if (difference(span, 0) == span->size)
        return true;
    if (!span->copy) {
        if (span->size > snapshot->most_copied)
            return false;
        snapshot->most_copied -= span->size;
        span->copy = zw_realloc(NULL, span->size, 1);
    }
    copy_bytes(span->copy, span->at, span->size);
    return true;
}

void zw_snapshot_add(struct zw_snapshot *snapshot, unsigned char *start, size_t size,
                     enum zw_storage storage) {
    size = ZW_MIN(size, snapshot->most_watched);
    snapshot->most_watched -= size;
    for (size_t at = 0; at < size; at += PAGE) {
        struct zw_span span = {.size = (uint32_t)ZW_MIN(size - at, PAGE), .storage = storage};
        span.at = start + at;
        if (take(snapshot, &span))
            ZW_APPEND(snapshot->spans, span);
    }
}

/* The small variables around a huge array are the likelier ones, so both ends come first. */
static void add_globals(void *context, unsigned char *start, size_t size) {
    struct zw_snapshot *snapshot = context;
    size_t end = ZW_MIN(size / 2, 16 * PAGE);
    zw_snapshot_add(snapshot, start, end, ZW_GLOBAL);
    zw_snapshot_add(snapshot, start + size - end, end, ZW_GLOBAL);
    zw_snapshot_add(snapshot, start + end, size - 2 * end, ZW_GLOBAL);
}

/* The program itself comes first. */
static int add_thread_globals(struct dl_phdr_info *info, size_t size, void *snapshot) {
    (void)size;
    for (size_t i = 0; info->dlpi_tls_data && i < info->dlpi_phnum; i++)
        if (info->dlpi_phdr[i].p_type == PT_TLS &&
            zw_object_of(info->dlpi_phdr) != zw_object_of(zeros))
            zw_snapshot_add(snapshot, info->dlpi_tls_data, info->dlpi_phdr[i].p_memsz,
                            ZW_THREAD_GLOBAL);
    return 1;
}

void zw_snapshot_add_globals_beside(struct zw_snapshot *snapshot, const void *code) {
    zw_visit_globals(code, add_globals, snapshot);
}

void zw_snapshot_add_globals(struct zw_snapshot *snapshot) {
    ZW_VECTOR(uintptr_t) seen = {0};
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const void *code = zw_layout.populations.at[i].type.event;
        if (i > 0 && code == zw_layout.populations.at[i - 1].type.event)
            continue;
        size_t known = 0;
        while (known < seen.count && seen.at[known] != zw_object_of(code))
            known++;
        if (known < seen.count)
            continue;
        ZW_APPEND(seen, zw_object_of(code));
        zw_snapshot_add_globals_beside(snapshot, code);
    }
    if (snapshot->spans.count)
        dl_iterate_phdr(add_thread_globals, snapshot);
    free(seen.at);
}

void zw_snapshot_free(struct zw_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->spans.count; i++)
        free(snapshot->spans.at[i].copy);
    free(snapshot->spans.at);
    *snapshot = (struct zw_snapshot){0};
}

static void add_change(struct zw_changes *changes, const struct zw_span *span, size_t at) {
    char name[96], phrase[128];
    if (span->storage == ZW_GLOBAL && zw_name_global(span->at + at, name, sizeof name))
        snprintf(phrase, sizeof phrase, "the global '%s'", name);
    else
        snprintf(phrase, sizeof phrase, "%s",
                 span->storage == ZW_GLOBAL     ? "a global with no symbol"
                 : span->storage == ZW_MALLOCED ? "memory from malloc or new"
                                                : "a thread-local variable");
    size_t used = strlen(changes->text);
    if (!strstr(changes->text, phrase) && used + strlen(phrase) + 3 < sizeof changes->text)
        snprintf(changes->text + used, sizeof changes->text - used, "%s%s", used ? ", " : "",
                 phrase);
}

void zw_snapshot_compare(const struct zw_snapshot *snapshot, struct zw_changes *changes) {
    unsigned lookups = 0; /* each reads the symbol table */
    for (const struct zw_span *span = snapshot->spans.at;
         span < snapshot->spans.at + snapshot->spans.count; span++) {
        size_t at = difference(span, 0);
        for (int names = 0; at < span->size && names < MOST_NAMES; names++) {
            if (span->storage != ZW_GLOBAL || lookups++ < 16 * MOST_NAMES)
                add_change(changes, span, at);
            at = difference(span, ZW_MIN(zw_round_up(at + 1, 4), span->size));
        }
    }
}

void zw_snapshot_retake(struct zw_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->spans.count; i++)
        if (!take(snapshot, &snapshot->spans.at[i]))
            snapshot->spans.at[i].size = 0;
}

void zw_snapshot_restore(const struct zw_snapshot *snapshot) {
    for (const struct zw_span *span = snapshot->spans.at;
         span < snapshot->spans.at + snapshot->spans.count; span++)
        if (difference(span, 0) < span->size)
            copy_bytes(span->at, copy_of(span), span->size);
}
