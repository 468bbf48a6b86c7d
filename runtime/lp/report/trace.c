#include "runtime/lp/report/trace.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/fail.h"
#include "base/machine.h"
#include "runtime/lp/report/result_file.h"

enum { MOST_SLICES = 8192 };

struct zw_trace *zw_trace_start(uint32_t rank) {
    struct zw_trace *trace = zw_calloc(1, sizeof *trace);
    trace->slices = zw_calloc(MOST_SLICES + 1, sizeof *trace->slices);
    trace->resolution = 10 * ZW_MICROSECOND;
    trace->slice_start = trace->since = zw_clock();
    trace->rank = rank;
    return trace;
}

void zw_trace_free(struct zw_trace *trace) {
    free(trace->slices);
    free(trace);
}

static void merge_neighbours(struct zw_trace *trace) {
    trace->count /= 2;
    for (size_t i = 0; i < trace->count; i++) {
        struct zw_slice merged = trace->slices[2 * i + 1];
        for (int activity = 0; activity < ZW_ACTIVITIES; activity++)
            merged.spent[activity] += trace->slices[2 * i].spent[activity];
        trace->slices[i] = merged;
    }
    trace->resolution *= 2;
}

enum zw_activity zw_trace_switch(struct zw_trace *trace, enum zw_activity activity, zw_time gvt,
                                 uint64_t heap_bytes) {
    enum zw_activity before = trace->activity;
    int64_t now = zw_clock();
    struct zw_slice *slice = &trace->slices[trace->count];
    slice->spent[before] += now - trace->since;
    slice->gvt = gvt;
    slice->heap_bytes = heap_bytes;
    slice->rank = trace->rank;
    trace->since = now;
    trace->activity = activity;
    if (now - trace->slice_start >= trace->resolution) {
        if (++trace->count == MOST_SLICES)
            merge_neighbours(trace);
        trace->slices[trace->count] =
            (struct zw_slice){.gvt = gvt, .heap_bytes = heap_bytes, .rank = trace->rank};
        trace->slice_start = now;
    }
    return before;
}

void zw_trace_stop(struct zw_trace *trace) {
    trace->count++;
}

/* Written by hand because it holds no user's text, and a tree of it would take many times its size.
 */
static int64_t write_slice(FILE *file, const struct zw_slice *slice, int64_t at,
                           int64_t ticks_per_second) {
    static const char *const names[] = {"running", "rollback", "GVT", "waiting"};
    for (int activity = 0; activity < ZW_ACTIVITIES; activity++) {
        int64_t length = slice->spent[activity];
        if (length) /* whole nanoseconds, in the format's microseconds, whatever the locale */
            fprintf(file,
                    ",\n{\"ph\":\"X\",\"name\":\"%s\",\"pid\":%" PRIu64 ",\"tid\":%" PRIu64
                    ",\"ts\":%" PRId64 "e-3,\"dur\":%" PRId64 "e-3}",
                    names[activity], slice->rank, slice->rank, at, length);
        at += length;
    }
    static const char counter[] = ",\n{\"ph\":\"C\",\"name\":\"%s\",\"pid\":%" PRIu64
                                  ",\"ts\":%" PRId64 "e-3,\"args\":{\"%s\":%" PRId64 "}}";
    fprintf(file, counter, "heap use", slice->rank, at, "bytes", (int64_t)slice->heap_bytes);
    if (slice->gvt != ZW_NEVER)
        fprintf(file, counter, "GVT", slice->rank, at,
                ticks_per_second == ZW_SECOND ? "nanoseconds" : "ticks", slice->gvt);
    return at;
}

void zw_trace_write(const struct zw_slice *slices, size_t count, const struct zw_outcome *outcome,
                    int64_t ticks_per_second, const char *path) {
    FILE *file = zw_result_file_open("--trace", path);
    fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[", file);
    int64_t at = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || slices[i].rank != slices[i - 1].rank) {
            fprintf(file,
                    "%s\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":%" PRIu64
                    ",\"args\":{\"name\":\"LP %" PRIu64 "\"}}",
                    i ? "," : "", slices[i].rank, slices[i].rank);
            at = 0;
        }
        at = write_slice(file, &slices[i], at, ticks_per_second);
    }
    for (size_t i = 0; i < outcome->change_count; i++) {
        const struct zw_change *change = &outcome->changes[i];
        fprintf(file,
                ",\n{\"ph\":\"i\",\"s\":\"g\",\"name\":\"%s\",\"pid\":0,\"ts\":%" PRId64
                "e-3,\"args\":{\"sync\":\"%s\",\"entities\":%" PRIu64 ",\"awake_lps\":%u}}",
                change->reason, change->at_ns, change->sync, change->entities, change->awake);
    }
    fputs("\n]}\n", file);
    zw_result_file_close("--trace", path, file);
}
