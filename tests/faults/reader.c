/* A model that adds up the bytes of its standard input, in every LP, and prints the least and the
 * most that an entity saw. With READ_EARLY in the environment it reads before zw_main. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zerowarp/model.h>

enum { STDIO, RAW, BY_NAME, LINE, INSIST, NOTHING };

static int way;
static double sum;

static void read_stream(FILE *stream, int last) {
    for (int byte; (byte = getc(stream)) != EOF && byte != last;)
        sum += byte;
}

static void read_input(zw_sim *sim) {
    unsigned char bytes[1000];
    FILE *named = way == BY_NAME ? fopen("/dev/stdin", "r") : NULL;
    if (named) {
        read_stream(named, EOF);
        fclose(named);
    }
    for (ssize_t size; way == RAW && (size = read(STDIN_FILENO, bytes, sizeof bytes)) > 0;)
        while (size > 0)
            sum += bytes[--size];
    if (way == STDIO || way == LINE || way == INSIST)
        read_stream(stdin, way == LINE ? '\n' : EOF);
    if (way == INSIST && sum == 0)
        zw_refuse(sim, "the input is empty");
}

static void ignore(zw_entity *self, void *state, const zw_event *event) {
    (void)self, (void)state, (void)event;
}

static void finish(zw_entity *self, void *state) {
    (void)state;
    zw_tally(self, "sum", sum);
}

static void setup(zw_sim *sim) {
    read_input(sim);
    zw_add_entities(sim, &(zw_type){.event = ignore, .finish = finish}, 8);
}

static void report(zw_sim *sim) {
    zw_total total = zw_tally_total(sim, "sum");
    printf("%.0f %.0f\n", total.min, total.max);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"way", ZW_OPTION_CHOICE, &way, .choices = "stdio|raw|by-name|line|insist|nothing"}, {0}};
    if (getenv("READ_EARLY"))
        read_stream(stdin, EOF);
    return zw_main(argc, argv, &(zw_model){.options = options, .setup = setup, .report = report});
}
