#include "runtime/adapters/ross/summary.h"

#include <errno.h>

#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/history.h"
#include "runtime/adapters/ross/wire.h"

#define CSV "ross.csv"

enum { RAN, UNDONE, REMOTE, ROLLBACKS, SECONDARY, PAST_END, COUNTS };

FILE *g_tw_csv;

/* The first 26 of ROSS's columns. The rest are about its own memory and timers. */
void zw_ross_csv_open(void) {
    if (!tw_ismaster())
        return;
    g_tw_csv = fopen(CSV, "ae");
    if (!g_tw_csv)
        zw_die("cannot open " CSV ": %s", strerror(errno));
    if (ftell(g_tw_csv) == 0)
        fputs("total_pe,total_kp,total_lp,end_ts,mapping,model_events,network_events,total_events,"
              "runtime,events_processed,events_aborted,events_rb,pe_event_ties,eff,"
              "send_loc_remote,percent_loc,send_net_remote,percent_net,rb_total,rb_primary,"
              "rb_secondary,fc_attempts,num_gvt,net_events,event_rate,events_past_end\n",
              g_tw_csv);
}

void zw_ross_csv_close(void) {
    if (g_tw_csv && (fputc('\n', g_tw_csv) == EOF || fclose(g_tw_csv) != 0))
        zw_die("cannot write " CSV ": %s", strerror(errno));
    g_tw_csv = NULL;
}

static ZW_PRINTF(3, 4) void show(const char *name, const char *unit, const char *format, ...) {
    char value[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    printf("\t%-50s %11s%s\n", name, value, unit);
}

static const char *mapping_name(void) {
    return g_tw_mapping == LINEAR   ? "linear"
           : g_tw_mapping == CUSTOM ? "model defined"
                                    : "round robin";
}

void zw_ross_print_configuration(void) {
    if (!tw_ismaster())
        return;
    printf("\nROSS Core Configuration: \n");
    show("Total PEs", "", "%u", zw_ross_ranks);
    show("Total KPs", "", "%lu", zw_ross_ranks * g_tw_nkp);
    show("Total LPs", "", "%lu", g_tw_total_lps);
    show("Simulation End Time", "", "%.2f", g_tw_ts_end);
    show("LP-to-PE Mapping", "", "%s", mapping_name());
    putchar('\n');
}

static double ratio(uint64_t part, double whole) {
    return whole > 0 ? (double)part / whole : 0;
}

void zw_ross_print_summary(void) {
    uint64_t all[COUNTS] = {[RAN] = zw_ross.ran,
                            [UNDONE] = zw_ross_history.undone,
                            [REMOTE] = zw_ross_traffic.sent - zw_ross_traffic.cancelled,
                            [ROLLBACKS] = zw_ross_history.rollbacks,
                            [SECONDARY] = zw_ross_history.secondary_rollbacks,
                            [PAST_END] = zw_ross.past_end};
    tw_wtime took;
    tw_wall_sub(&took, &zw_ross.pe.end_time, &zw_ross.pe.start_time);
    double seconds = zw_ross_largest_over_ranks(tw_wall_to_double(&took));
    zw_ross_add_over_ranks(all, COUNTS);
    if (!tw_ismaster())
        return;
    uint64_t net = all[RAN] - all[UNDONE], primary = all[ROLLBACKS] - all[SECONDARY];
    double efficiency = 100 - 100 * ratio(all[UNDONE], (double)net);
    double remote = 100 * ratio(all[REMOTE], (double)net), rate = ratio(net, seconds);
    printf("\n\t: Running Time = %.4f seconds\n\nTW Library Statistics:\n", seconds);
    show("Total Events Processed", "", "%lu", all[RAN]);
    show("Events Rolled Back", "", "%lu", all[UNDONE]);
    show("Efficiency", " %", "%.2f", efficiency);
    show("Total Remote (network) Events Processed", "", "%lu", all[REMOTE]);
    show("Percent Remote Events", " %", "%.2f", remote);
    putchar('\n');
    show("Total Roll Backs ", "", "%lu", all[ROLLBACKS]);
    show("Primary Roll Backs ", "", "%lu", primary);
    show("Secondary Roll Backs ", "", "%lu", all[SECONDARY]);
    show("Total GVT Computations", "", "%u", g_tw_gvt_done);
    putchar('\n');
    show("Net Events Processed", "", "%lu", net);
    show("Event Rate (events/sec)", "", "%.1f", rate);
    show("Total Events Scheduled Past End Time", "", "%lu", all[PAST_END]);
    if (zw_ross.lost)
        show("Events Lost, as in ROSS", "", "%lu", zw_ross.lost);
    fprintf(g_tw_csv, "%u,%lu,%lu,%.2f,%s,0,0,0,%.4f,%lu,0,%lu,0,%.2f,0,0.00,%lu,%.2f,",
            zw_ross_ranks, zw_ross_ranks * g_tw_nkp, g_tw_total_lps, g_tw_ts_end, mapping_name(),
            seconds, all[RAN], all[UNDONE], efficiency, all[REMOTE], remote);
    fprintf(g_tw_csv, "%lu,%lu,%lu,0,%u,%lu,%.2f,%lu", all[ROLLBACKS], primary, all[SECONDARY],
            g_tw_gvt_done, net, rate, all[PAST_END]);
}
