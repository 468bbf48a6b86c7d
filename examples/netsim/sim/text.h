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

/* Tells the user something about the file, once for the whole job. */
__attribute__((format(printf, 2, 3))) void note_of_file(const char *path, const char *format, ...);

/* The file with no byte-order mark and with Unix line ends. It is in UTF-8, unless it is XML that
 * declares its own encoding. */
struct text text_read(const char *path, uint32_t lps);

/* The bytes in a space at the start of the text, be it a no-break space; 0 if there is none. */
static inline size_t space_size(const char *text) {
    if (text[0] == '\xc2' && text[1] == '\xa0')
        return 2;
    return *text == ' ' || (*text >= '\t' && *text <= '\r');
}

/* A string to free, of these bytes. */
char *text_copy(const char *bytes, size_t size);

/* Decodes references such as &#252; and &uuml; in place. Unknown ones stay as they are. */
void text_decode_references(char *text);

/* A copy to free, trimmed, with spaces in place of control characters. */
char *text_label(const char *raw);

#endif
