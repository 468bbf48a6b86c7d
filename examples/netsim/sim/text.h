/* The text of a topology file, and of the labels in it. */
#ifndef NETSIM_TEXT_H
#define NETSIM_TEXT_H

#include "support.h"

struct text {
    char *bytes; /* to free; ends with a NUL that `size` does not count */
    size_t size;
    bool is_xml;
};

/* Ends the job with the file's name and the cause. */
__attribute__((noreturn, format(printf, 2, 3))) void refuse_file(const char *path,
                                                                 const char *format, ...);

/* The file with no byte-order mark and with Unix line ends. It is in UTF-8, unless it is XML that
 * declares its own encoding. */
struct text text_read(const char *path, uint32_t lps);

/* A copy to free, trimmed, with spaces in place of control characters. With `references`, those of
 * the form &#252; are decoded. */
char *text_label(const char *raw, bool references);

#endif
