/* The --trace timeline. An LP's time is cut into slices, each with the time spent in every
 * activity. When there are too many, neighbours are merged, so any run fits in bounded memory. */
#ifndef ZW_LP_REPORT_TRACE_H
#define ZW_LP_REPORT_TRACE_H

#include "runtime/lp/report/figures.h"

enum zw_activity { ZW_RUNNING, ZW_ROLLING_BACK, ZW_SYNCHRONISING, ZW_WAITING, ZW_ACTIVITIES };

struct zw_slice {
    int64_t spent[ZW_ACTIVITIES];
    zw_time gvt;
    uint64_t heap_bytes;
    uint64_t rank;
};

struct zw_trace {
    struct zw_slice *slices;
    size_t count; /* the one after these is being filled */
    int64_t resolution, slice_start, since;
    enum zw_activity activity;
    uint32_t rank;
};

struct zw_trace *zw_trace_start(uint32_t rank);
void zw_trace_free(struct zw_trace *trace);

/* Returns the activity that this one replaces. */
enum zw_activity zw_trace_switch(struct zw_trace *trace, enum zw_activity activity, zw_time gvt,
                                 uint64_t heap_bytes);

/* Ends the last slice. */
void zw_trace_stop(struct zw_trace *trace);

/* Takes all LPs' slices, in rank order, and writes Trace Event JSON. */
void zw_trace_write(const struct zw_slice *slices, size_t count, const struct zw_outcome *outcome,
                    int64_t ticks_per_second, const char *path);

#endif
