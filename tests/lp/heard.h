/* Catching what a call writes to standard error. */
#ifndef ZW_TESTS_HEARD_H
#define ZW_TESTS_HEARD_H

#include <stdio.h>
#include <unistd.h>

struct listener {
    FILE *file;
    int real;
};

static inline struct listener start_listening(void) {
    struct listener listener = {tmpfile(), dup(STDERR_FILENO)};
    dup2(fileno(listener.file), STDERR_FILENO);
    return listener;
}

/* Gives standard error back. The text lasts until the next call. */
static inline const char *heard(struct listener listener) {
    static char text[4096];
    dup2(listener.real, STDERR_FILENO);
    close(listener.real);
    rewind(listener.file);
    text[fread(text, 1, sizeof text - 1, listener.file)] = '\0';
    fclose(listener.file);
    return text;
}

#endif
