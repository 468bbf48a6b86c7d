/* The --stats file. Its keys are kept for good; docs/running.md lists them. */
#include <inttypes.h>
#include <jansson.h>
#include <math.h>

#include "base/fail.h"
#include "runtime/lp/report/figures.h"
#include "runtime/lp/report/result_file.h"

const char *zw_stop_reason_name(uint32_t reason) {
    static const char *const names[] = {"drained", "end", "model", "wall-limit", "signal"};
    return names[reason];
}

void zw_outcome_add_up(struct zw_outcome *outcome) {
    struct zw_figures *total = &outcome->total;
    if (outcome->checkpoints) /* a stop before the first event */
        outcome->end = ZW_MAX(outcome->end, outcome->checkpoints->resumed_at);
    *total = (struct zw_figures){
        .least_delay = outcome->checkpoints ? outcome->checkpoints->earlier_least_delay : ZW_NEVER};
    for (const struct zw_figures *at = outcome->per_lp; at < outcome->per_lp + outcome->lps; at++) {
        total->result.committed_events += at->result.committed_events;
        total->result.rolled_back_events += at->result.rolled_back_events;
        total->result.digest += at->result.digest;
        total->result.cache_hits += at->result.cache_hits;
        total->result.cache_misses += at->result.cache_misses;
        total->entities += at->entities;
        total->messages_sent += at->messages_sent;
        total->undelivered += at->undelivered;
        total->leaked += at->leaked;
        total->private_bytes += at->private_bytes;
        total->host_bytes += at->host_bytes;
        total->batches += at->batches;
        total->bytes_across += at->bytes_across;
        total->items_across += at->items_across;
        total->cache_evictions += at->cache_evictions;
        total->cache_saved_ns += at->cache_saved_ns;
        total->aborted_events += at->aborted_events;
        total->abandoned_events += at->abandoned_events;
        total->cuts = ZW_MAX(total->cuts, at->cuts);
        total->wasted_cuts = ZW_MAX(total->wasted_cuts, at->wasted_cuts);
        total->setup_ns = ZW_MAX(total->setup_ns, at->setup_ns);
        total->run_ns = ZW_MAX(total->run_ns, at->run_ns);
        total->gvt_ns = ZW_MAX(total->gvt_ns, at->gvt_ns);
        total->least_delay = ZW_MIN(total->least_delay, at->least_delay);
        total->reason = ZW_MAX(total->reason, at->reason);
        total->crowded |= at->crowded;
        outcome->hosts = ZW_MAX(outcome->hosts, at->host + 1);
    }
}

static void put(json_t *object, const char *key, json_t *value) {
    if (json_object_set_new(object, key, value) != 0)
        zw_die("out of memory for the statistics");
}

static void put_count(json_t *object, const char *key, uint64_t count) {
    put(object, key, json_integer((json_int_t)count));
}

static void put_seconds(json_t *object, const char *key, int64_t nanoseconds) {
    put(object, key, json_real((double)nanoseconds / 1e9));
}

static void put_time(json_t *object, const char *key, zw_time time) {
    put(object, key, time == ZW_NEVER ? json_null() : json_integer(time));
}

/* The keys that the job and each LP have alike. */
static void put_figures(json_t *object, const struct zw_figures *figures) {
    put_count(object, "committed_events", figures->result.committed_events);
    put_count(object, "rolled_back_events", figures->result.rolled_back_events);
    put_count(object, "aborted_events", figures->aborted_events);
    put_count(object, "abandoned_events", figures->abandoned_events);
    put_count(object, "entities", figures->entities);
    put_count(object, "messages_sent", figures->messages_sent);
    put_count(object, "undelivered_messages", figures->undelivered);
    put_count(object, "leaked_items", figures->leaked);
    put_seconds(object, "run_seconds", figures->run_ns);
    put_seconds(object, "setup_seconds", figures->setup_ns);
    put_count(object, "cache_hits", figures->result.cache_hits);
    put_count(object, "cache_misses", figures->result.cache_misses);
}

static json_t *each_lp(const struct zw_outcome *outcome) {
    json_t *array = json_array();
    uint64_t all = ZW_MAX(outcome->total.result.committed_events, 1);
    for (uint32_t rank = 0; rank < outcome->lps; rank++) {
        const struct zw_figures *figures = &outcome->per_lp[rank];
        json_t *object = json_object();
        put_count(object, "lp", rank);
        put_count(object, "host", figures->host);
        put(object, "share", json_real((double)figures->result.committed_events / (double)all));
        put_figures(object, figures);
        put_seconds(object, "wait_seconds", figures->wait_ns);
        put_count(object, "heap_bytes", figures->heap_bytes);
        put_count(object, "private_bytes", figures->private_bytes);
        json_array_append_new(array, object);
    }
    return array;
}

static void put_real(json_t *object, const char *key, double value) {
    put(object, key, isfinite(value) ? json_real(value) : json_null());
}

/* JSON is Unicode, so in text that is not UTF-8 each byte past ASCII is written as \xNN. */
static json_t *text_of(const char *text) {
    json_t *as_it_is = json_string(text);
    if (as_it_is)
        return as_it_is;
    char escaped[1024] = "";
    size_t size = 0;
    for (const unsigned char *at = (const unsigned char *)text; *at && size < 1000; at++)
        size += (size_t)snprintf(escaped + size, 5, *at < 128 ? "%c" : "\\x%02x", *at);
    return json_string(escaped);
}

static json_t *each_tally(const struct zw_outcome *outcome) {
    json_t *all = json_object();
    for (size_t i = 0; i < outcome->tally_count; i++) {
        const struct zw_tally_figures *tally = &outcome->tallies[i];
        json_t *entry = json_object();
        put_count(entry, "count", tally->count);
        put_real(entry, "weight", tally->weight);
        put_real(entry, "sum", tally->sum);
        put_real(entry, "min", tally->min);
        put_real(entry, "max", tally->max);
        put_real(entry, "mean", tally->mean);
        put_real(entry, "deviation", tally->deviation);
        put_real(entry, "p50", tally->quantiles[0]);
        put_real(entry, "p90", tally->quantiles[1]);
        put_real(entry, "p99", tally->quantiles[2]);
        put_real(entry, "p999", tally->quantiles[3]);
        json_t *name = text_of(tally->name);
        put(all, json_string_value(name), entry);
        json_decref(name);
    }
    return all;
}

static json_t *each_change(const struct zw_outcome *outcome) {
    json_t *array = json_array();
    for (size_t i = 0; i < outcome->change_count; i++) {
        const struct zw_change *change = &outcome->changes[i];
        json_t *object = json_object();
        put_seconds(object, "at_seconds", change->at_ns);
        put_time(object, "at_ticks", change->time);
        put_seconds(object, "pause_seconds", change->took_ns);
        put_count(object, "moved_entities", change->entities);
        put(object, "sync", json_string(change->sync));
        put_count(object, "awake_lps", change->awake);
        put(object, "reason", json_string(change->reason));
        json_array_append_new(array, object);
    }
    return array;
}

static void put_checkpoints(json_t *root, const struct zw_outcome *outcome) {
    const struct zw_checkpoint_figures none = {.resumed_at = -1},
                                       *figures =
                                           outcome->checkpoints ? outcome->checkpoints : &none;
    put_count(root, "committed_events",
              outcome->total.result.committed_events + figures->earlier_events);
    put_count(root, "resumed_events", figures->earlier_events);
    put_time(root, "resumed_ticks", figures->resumed_at < 0 ? ZW_NEVER : figures->resumed_at);
    put_count(root, "checkpoints", figures->saves);
    put_time(root, "checkpoint_ticks", figures->saves ? figures->saved_at : ZW_NEVER);
    put_seconds(root, "checkpoint_seconds", figures->saving_ns);
}

void zw_write_stats(const struct zw_outcome *outcome, const char *path) {
    const struct zw_figures *total = &outcome->total;
    char digest[17];
    snprintf(digest, sizeof digest, "%016" PRIx64, total->result.digest);
    json_t *root = json_object();
    put_count(root, "format", 1);
    put_count(root, "lps", outcome->lps);
    put_count(root, "hosts", outcome->hosts);
    put(root, "sync", json_string(outcome->sync));
    put(root, "stop_reason", json_string(zw_stop_reason_name(total->reason)));
    put(root, "digest", json_string(digest));
    put_figures(root, total);
    put_count(root, "peak_bytes", zw_peak_bytes(total));
    put_count(root, "cache_evictions", total->cache_evictions);
    put_seconds(root, "cache_saved_seconds", total->cache_saved_ns);
    put_count(root, "ticks_per_second", (uint64_t)outcome->ticks_per_second);
    put_time(root, "end_ticks", outcome->end);
    put_time(root, "lookahead_ticks", outcome->lookahead);
    put_time(root, "largest_lookahead_ticks", total->least_delay);
    put_count(root, "network_batches", total->batches);
    put_count(root, "network_bytes", total->bytes_across);
    put_count(root, "network_items", total->items_across);
    put_count(root, "gvt_cuts", total->cuts);
    put_count(root, "gvt_wasted_cuts", total->wasted_cuts);
    put_seconds(root, "gvt_seconds", total->gvt_ns);
    put_count(root, "moved_entities", outcome->moved_entities);
    put(root, "pinned", outcome->pinned ? text_of(outcome->pinned) : json_null());
    put(root, "changes", each_change(outcome));
    put_checkpoints(root, outcome);
    put(root, "tallies", each_tally(outcome));
    put(root, "per_lp", each_lp(outcome));
    FILE *file = zw_result_file_open("--stats", path);
    json_dumpf(root, file, JSON_INDENT(2) | JSON_REAL_PRECISION(17));
    fputc('\n', file);
    zw_result_file_close("--stats", path, file);
    json_decref(root);
}
