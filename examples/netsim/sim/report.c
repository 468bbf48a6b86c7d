#include "report.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocols.h"

static void add(struct tally *sum, const struct tally *part) {
    sum->sent += part->sent;
    sum->delivered += part->delivered;
    sum->dropped += part->dropped;
    sum->in_flight += part->in_flight;
    sum->total_delay += part->total_delay;
    if (part->least_delay < sum->least_delay)
        sum->least_delay = part->least_delay;
    if (part->most_delay > sum->most_delay)
        sum->most_delay = part->most_delay;
}

/* The label is quoted, and an apostrophe keeps a spreadsheet from running it as a formula. */
static void print_node(const struct network *network, uint32_t node) {
    const char *label = network->nodes[node].label;
    fputs(*label && strchr("=+-@", *label) ? "\"'" : "\"", stdout);
    for (; *label; label++) {
        if (*label == '"')
            putchar('"');
        putchar(*label);
    }
    uint32_t address = address_of(node);
    printf("\",%u.%u.%u.%u,", address >> 24, address >> 16 & 255, address >> 8 & 255,
           address & 255);
}

static void print_tally(const struct tally *tally) {
    printf("%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRId64, tally->sent, tally->delivered,
           tally->dropped, tally->in_flight);
    if (tally->delivered)
        printf(",%.6f,%.6f,%.6f\n", (double)tally->least_delay / MILLISECOND,
               tally->total_delay / (double)tally->delivered / MILLISECOND,
               (double)tally->most_delay / MILLISECOND);
    else
        puts(",,,");
}

void print_report(const struct network *network, const struct tally *tallies, uint32_t lps) {
    puts("flow,source,source_address,destination,destination_address,hops,"
         "sent,delivered,dropped,in_flight,min_delay_ms,mean_delay_ms,max_delay_ms");
    struct tally total = {.least_delay = NEVER};
    for (uint32_t number = 0; number < network->flow_count; number++) {
        const struct flow *flow = &network->flows[number];
        struct tally sum = {.least_delay = NEVER};
        for (size_t lp = 0; lp < lps; lp++)
            add(&sum, &tallies[lp * network->flow_count + number]);
        if (sum.in_flight < 0 || sum.sent != sum.delivered + sum.dropped + (uint64_t)sum.in_flight)
            fail(EXIT_FAILURE, "the packets of flow %u do not add up", number);
        printf("%u,", number);
        print_node(network, flow->source);
        print_node(network, flow->destination);
        printf("%u,", flow->hops);
        print_tally(&sum);
        add(&total, &sum);
    }
    fputs("total,,,,,,", stdout);
    print_tally(&total);
}
