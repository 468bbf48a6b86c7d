/* netsim: a packet-level network simulator with its own event loop, on the handle API. The
 * simulator is in sim/; this file and packet.h are the port. docs/porting.md walks through them. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zerowarp/lp.h>

#include "capture.h"
#include "sim/protocols.h"
#include "sim/report.h"

enum { RECEIVED_AT_ONCE = 64 };

struct port {
    zw_lp *lp;
    struct simulator sim;
    struct capture *capture; /* NULL without --pcap */
};

/* What travels beside a packet's handle. */
struct envelope {
    uint32_t lane, flow, hops;
};

void fail(int status, const char *format, ...) {
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    zw_lp_fail(status, "%s", text);
}

void warn_of_file(const char *path, const char *text) {
    if (zw_lp_rank() == 0)
        fprintf(stderr, "%s: %s: %s\n", program_invocation_short_name, path, text);
}

static void export_event(void *context, uint32_t to, const struct event *event) {
    struct port *port = context;
    struct envelope envelope = {event->lane, event->flow, event->hops};
    zw_message message = {
        .time = event->time, .item = event->packet, .data = &envelope, .size = sizeof envelope};
    zw_lp_send(port->lp, to, &message, ZW_FOREVER);
}

static void import_event(struct port *port, const zw_message *message) {
    const struct envelope *envelope = message->data;
    simulator_import(&port->sim, (struct event){message->time, message->item, envelope->lane,
                                                envelope->flow, envelope->hops});
}

static void note_delivery(void *context, const struct event *event) {
    struct port *port = context;
    capture_note(port->capture, port->lp, event);
}

static void receive(struct port *port) {
    zw_message messages[RECEIVED_AT_ONCE];
    size_t count;
    do {
        count = zw_lp_receive_many(port->lp, messages, RECEIVED_AT_ONCE);
        for (size_t i = 0; i < count; i++)
            if (!port->capture || !capture_receive(port->capture, &messages[i]))
                import_event(port, &messages[i]);
    } while (count == RECEIVED_AT_ONCE);
}

static void run(struct port *port) {
    zw_time horizon;
    while (zw_lp_advance(port->lp, simulator_next(&port->sim), ZW_FOREVER, &horizon)) {
        receive(port);
        simulator_run(&port->sim, horizon);
        if (port->capture)
            capture_write(port->capture, horizon);
    }
}

static int finish(struct port *port) {
    struct simulator *sim = &port->sim;
    if (port->capture)
        capture_close(port->capture, port->lp);
    simulator_stop(sim);
    size_t size = sim->network->flow_count * sizeof *sim->tallies;
    struct tally *tallies = zw_lp_gather(port->lp, sim->tallies, size, &size);
    if (tallies)
        print_report(sim->network, tallies, zw_lp_count());
    free(tallies);
    zw_lp_result result = {.committed_events = sim->events, .digest = sim->digest};
    simulator_free(sim);
    return zw_lp_finish(port->lp, &result);
}

int main(int argc, char **argv) {
    struct settings settings = default_settings();
    const char *pcap = NULL;
    const zw_option options[] = {
        {"stars", ZW_OPTION_COUNT, &settings.stars, .min = 2, .max = MOST_STARS,
         .help = "stars whose hubs form a clique (4, unless --topology is given)"},
        {"topology", ZW_OPTION_TEXT, &settings.topology, .help = "a network in GML or GraphML"},
        {"pcap", ZW_OPTION_TEXT, &pcap, .help = "write the delivered packets as a trace"},
        {"size", ZW_OPTION_BYTES, &settings.size, .min = LEAST_DATA, .max = MOST_DATA,
         .help = "data in each packet"},
        {"rate", ZW_OPTION_REAL, &settings.rate, .min = LEAST_SPEED, .max = MOST_SPEED,
         .help = "Mb/s of a source while it is on"},
        {"load", ZW_OPTION_REAL, &settings.load, .min = 0.001, .max = 1,
         .help = "fraction of the time that a source is on"},
        {"speed", ZW_OPTION_REAL, &settings.speed, .min = LEAST_SPEED, .max = MOST_SPEED,
         .help = "Mb/s of links that state none (for stars the rate, else 1000)"},
        {"delay", ZW_OPTION_TIME, &settings.delay, .max = 1000.0 * ZW_SECOND,
         .help = "delay between hubs, and of links with no delay, length or positions"},
        {"delay-unit", ZW_OPTION_TEXT, &settings.delay_unit,
         .help = "unit of a topology's bare delays (ms)"},
        {"length-unit", ZW_OPTION_TEXT, &settings.length_unit,
         .help = "unit of its bare lengths (km)"},
        {"speed-unit", ZW_OPTION_TEXT, &settings.speed_unit,
         .help = "unit of its bare speeds (Mbps, or bps if any reaches a million)"},
        {"xy-unit", ZW_OPTION_TEXT, &settings.xy_unit,
         .help = "read its nodes' x and y as positions, in degrees or a unit of length"},
        {"queue", ZW_OPTION_COUNT, &settings.queue, .max = 1e6,
         .help = "packets that may wait for a link"},
        {0}};
    zw_lp_config config = {.end = 10 * ZW_SECOND, .seed = settings.seed};
    zw_lp_parse(argc, argv, "Simulates UDP flows in a network, and reports on each as CSV.",
                options, &config);
    if (config.end > LATEST_END)
        fail(EXIT_USAGE, "--end must be at most %lld s", (long long)(LATEST_END / SECOND));
    settings.seed = config.seed;

    struct network network;
    network_build(&network, &settings, zw_lp_count());
    config.lookahead = network.lookahead;
    const zw_heap_spec heaps[] = {{packet_footprint(settings.size), 256}, {0}};
    config.heaps = heaps;
    struct port port = {.capture = pcap ? capture_open(pcap, &network) : NULL};
    port.lp = zw_lp_attach(&config);
    simulator_init(&port.sim, &network, zw_lp_rank(),
                   (struct hooks){&port, export_event, pcap ? note_delivery : NULL});
    run(&port);
    int status = finish(&port);
    network_free(&network);
    return status;
}
