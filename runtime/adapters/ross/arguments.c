/* --args-file: options between white space, with comments from # to the end of the line. */
#include <errno.h>
#include <stdlib.h>

#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/options.h"

enum { MOST_BYTES = 1 << 20 };

static char *read_text(const char *path) {
    FILE *file = fopen(path, "re");
    char *text = zw_calloc(MOST_BYTES + 2, 1);
    size_t size = file ? fread(text, 1, MOST_BYTES + 1, file) : 0;
    if (!file || ferror(file))
        zw_ross_refuse("--args-file: cannot read '%s': %s", path, strerror(errno));
    fclose(file);
    if (size > MOST_BYTES)
        zw_ross_refuse("--args-file: '%s' is larger than the limit of 1 MiB", path);
    if (strlen(text) < size)
        zw_ross_refuse("--args-file: '%s' has zero bytes, as UTF-16 does; save it as UTF-8", path);
    return text;
}

static void read_line(char *line, const char *place) {
    line[strcspn(line, "#")] = '\0';
    for (char *word; (word = strsep(&line, " \t\f\v"));) {
        if (!*word)
            continue;
        if (strncmp(word, "--", 2) != 0 || !word[2])
            zw_ross_refuse("%s'%.200s' is no option; write --NAME=VALUE, or # before a comment",
                           place, word);
        zw_ross_apply_option(word, place);
    }
}

void zw_ross_read_arguments(const char *path) {
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    char *text = read_text(path), *line = text;
    if (strncmp(line, byte_order_mark, sizeof byte_order_mark - 1) == 0)
        line += sizeof byte_order_mark - 1;
    for (unsigned number = 1; *line; number++) {
        char *end = line + strcspn(line, "\r\n"), place[320];
        char *next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        snprintf(place, sizeof place, "%.300s:%u: ", path, number);
        read_line(line, place);
        line = next;
    }
    free(text);
}
