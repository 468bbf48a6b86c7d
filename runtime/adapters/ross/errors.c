/* Errors, warnings and other messages. */
#include "runtime/adapters/ross/errors.h"

#include <ctype.h>

#include "base/machine.h"
#include "runtime/adapters/ross/events.h"

void zw_ross_where(char *text, size_t size) {
    const tw_event *event = zw_ross.pe.cur_event;
    if (!event || event == zw_ross.pe.abort_event)
        snprintf(text, size, "rank %lu", g_tw_mynode);
    else
        snprintf(text, size, "rank %lu, LP %lu at time %.15g%s", g_tw_mynode, event->dest_lpid,
                 event->recv_ts,
                 zw_ross.sends == ZW_SENDS_LOGGED && zw_ross_ranks > 1 ? " (speculative)" : "");
}

/* Rank 0 is given time to end the job, so that the cause is said once. */
void zw_ross_refuse(const char *format, ...) {
    if (g_tw_mynode != 0)
        zw_nap(2 * ZW_SECOND);
    va_list arguments;
    va_start(arguments, format);
    zw_vexit(ZW_EXIT_USAGE, format, arguments);
}

void tw_error(const char *file, int line, const char *format, ...) {
    char text[1536];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (size_t size = strlen(text); size > 0 && isspace((unsigned char)text[size - 1]);)
        text[--size] = '\0';
    zw_die("error: %s:%d: %s", file, line, text);
}

static void print_line(const char *file, int line, const char *format, va_list arguments) {
    printf("%s:%d: ", file, line);
    vprintf(format, arguments);
    putchar('\n');
    fflush(stdout);
}

void tw_printf(const char *file, int line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print_line(file, line, format, arguments);
    va_end(arguments);
}

void tw_warning(const char *file, int line, const char *format, ...) {
    printf("node: %lu: warning: ", g_tw_mynode);
    va_list arguments;
    va_start(arguments, format);
    print_line(file, line, format, arguments);
    va_end(arguments);
}

void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size) {
    enum { ROW = 16 };
    const unsigned char *all = bytes;
    for (size_t start = 0; start < size; start += ROW) {
        char hex[3 * ROW + 1], letters[ROW + 1] = "";
        for (size_t i = 0; i < ROW && start + i < size; i++) {
            snprintf(hex + 3 * i, sizeof hex - 3 * i, "%02X ", all[start + i]);
            letters[i] = isprint(all[start + i]) ? (char)all[start + i] : '.';
        }
        fprintf(file, "%s| %-*s| %s\n", prefix, 3 * ROW, hex, letters);
    }
}
