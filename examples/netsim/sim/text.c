#include "text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <libxml/HTMLparser.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_MEBIBYTES = 64, CHUNK = 1 << 20 };

void refuse_file(const char *path, const char *format, ...) {
    char cause[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    char *plain = text_label(cause); /* a cause may quote the file */
    snprintf(cause, sizeof cause, "%s", plain);
    free(plain);
    fail(EXIT_FAILURE, "%s: %s", path, cause);
}

void note_of_file(const char *path, const char *format, ...) {
    char note[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    warn_of_file(path, note);
}

static struct text read_bytes(const char *path, uint32_t lps) {
    struct stat status;
    if (lps > 1 && stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        refuse_file(path, "every LP reads the topology, so it must be a regular file");
    FILE *file = fopen(path, "rbe");
    if (!file)
        refuse_file(path, "%s", strerror(errno));
    struct text text = {0};
    for (size_t got = CHUNK; got == CHUNK;) {
        text.bytes = reallocate(text.bytes, text.size + CHUNK + 1, 1);
        got = fread(text.bytes + text.size, 1, CHUNK, file);
        if (ferror(file))
            refuse_file(path, "%s", strerror(errno));
        text.size += got;
        if (text.size > (size_t)MOST_MEBIBYTES << 20)
            refuse_file(path, "larger than the limit of %d MiB", MOST_MEBIBYTES);
    }
    fclose(file);
    text.bytes[text.size] = '\0';
    return text;
}

/* Returns the size of the UTF-8 in `out`, or SIZE_MAX if `in` is not in that encoding. */
static size_t to_utf8(const char *encoding, char *in, size_t size, char *out, size_t room) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        fail(EXIT_FAILURE, "this system cannot convert text from %s", encoding);
    size_t left = room;
    size_t result = iconv(converter, &in, &size, &out, &left);
    iconv_close(converter);
    return result == SIZE_MAX ? SIZE_MAX : room - left;
}

static bool convert(struct text *text, const char *encoding) {
    char *converted = allocate(3 * text->size + 1, 1);
    size_t size = to_utf8(encoding, text->bytes, text->size, converted, 3 * text->size);
    if (size == SIZE_MAX) {
        free(converted);
        return false;
    }
    free(text->bytes);
    text->bytes = converted;
    text->size = size;
    return true;
}

static bool starts_with(const struct text *text, const char *mark, size_t size) {
    return text->size >= size && memcmp(text->bytes, mark, size) == 0;
}

/* The encoding that the first bytes show, or NULL. Both formats begin with an ASCII character, so
 * UTF-16 shows even with no mark. */
static const char *marked_encoding(const struct text *text) {
    if (starts_with(text, "\xef\xbb\xbf", 3))
        return "UTF-8";
    if (starts_with(text, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (starts_with(text, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    if (text->size < 2)
        return NULL;
    if (starts_with(text, "\xff\xfe", 2) || (text->bytes[0] && !text->bytes[1]))
        return "UTF-16LE";
    if (starts_with(text, "\xfe\xff", 2) || (!text->bytes[0] && text->bytes[1]))
        return "UTF-16BE";
    return NULL;
}

/* Drops marks at the start and the end-of-file character of DOS, and makes every line end \n. */
static void tidy(struct text *text) {
    const char *in = text->bytes;
    while (strncmp(in, "\xef\xbb\xbf", 3) == 0)
        in += 3;
    char *out = text->bytes;
    for (; *in && !(*in == '\x1a' && !in[1]); in++)
        if (*in != '\r')
            *out++ = *in;
        else if (in[1] != '\n')
            *out++ = '\n';
    *out = '\0';
    text->size = (size_t)(out - text->bytes);
}

/* Moves XML's declaration to the very start, where it must be, or blanks it if its encoding no
 * longer holds. Line numbers stay as they are. */
static void settle_declaration(char *bytes, size_t indent, bool converted) {
    char *end = strstr(bytes, "?>");
    if (strncmp(bytes + indent, "<?xml ", 6) != 0 || !end)
        return;
    size_t size = (size_t)(end + 2 - bytes) - indent;
    char *space = memcpy(allocate(indent, 1), bytes, indent);
    memmove(bytes, bytes + indent, size);
    memcpy(bytes + size, space, indent);
    free(space);
    for (size_t i = 0; converted && i < size; i++)
        bytes[i] = bytes[i] == '\n' ? '\n' : ' ';
}

/* That is GML's own encoding, but nothing shows that the file keeps to it. */
static void read_as_latin_1(struct text *text, const char *path) {
    if (!convert(text, "WINDOWS-1252"))
        refuse_file(path, "it is neither UTF-8 nor Latin-1; save it as UTF-8");
    warn_of_file(path, "not UTF-8, so read as Latin-1; if labels look wrong, save it as UTF-8");
}

struct text text_read(const char *path, uint32_t lps) {
    struct text text = read_bytes(path, lps);
    if (starts_with(&text, "\x1f\x8b", 2) || starts_with(&text, "PK\3\4", 4))
        refuse_file(path, "it is compressed; unpack it first");
    const char *encoding = marked_encoding(&text);
    if (encoding && !convert(&text, encoding))
        refuse_file(path, "it starts as %s text, but is not valid in that encoding", encoding);
    if (strlen(text.bytes) != text.size)
        refuse_file(path, "it holds a NUL byte, so it is neither GML nor GraphML");
    tidy(&text);
    size_t indent = strspn(text.bytes, " \t\n");
    if (indent == text.size)
        refuse_file(path, "the file is empty");
    text.is_xml = text.bytes[indent] == '<';
    if (text.is_xml)
        settle_declaration(text.bytes, indent, encoding != NULL);
    else if (!convert(&text, "UTF-8"))
        read_as_latin_1(&text, path);
    return text;
}

char *text_copy(const char *bytes, size_t size) {
    return memcpy(allocate(size + 1, 1), bytes, size);
}

/* The character that "#252", "#xfc" or "uuml" stands for, or 0. */
static unsigned long referenced_code(const char *name) {
    if (*name != '#') {
        const htmlEntityDesc *entity = htmlEntityLookup((const xmlChar *)name);
        return entity ? entity->value : 0;
    }
    bool hex = tolower((unsigned char)name[1]) == 'x';
    const char *digits = name + 1 + hex;
    char *end;
    unsigned long code = strtoul(digits, &end, hex ? 16 : 10);
    return isxdigit((unsigned char)*digits) && !*end && code <= 0x10ffff ? code : 0;
}

/* Decodes a reference at `*in`, which is never shorter than its UTF-8, and moves both past it. */
static bool decode_reference(const char **in, char **out) {
    char name[16] = "";
    const char *end = **in == '&' ? memchr(*in, ';', strnlen(*in, sizeof name)) : NULL;
    if (!end)
        return false;
    memcpy(name, *in + 1, (size_t)(end - *in - 1));
    unsigned long code = referenced_code(name);
    if (code == 0)
        return false;
    wchar_t character = (wchar_t)code;
    size_t size = to_utf8("WCHAR_T", (char *)&character, sizeof character, *out, 4);
    if (size == SIZE_MAX)
        return false;
    *in = end + 1;
    *out += size;
    return true;
}

void text_decode_references(char *text) {
    char *out = text;
    for (const char *in = text; *in;)
        if (!decode_reference(&in, &out))
            *out++ = *in++;
    *out = '\0';
}

char *text_label(const char *raw) {
    char *label = allocate(strlen(raw) + 1, 1), *out = label;
    for (const unsigned char *in = (const unsigned char *)raw; *in; in++) {
        bool wide_control = in[0] == 0xc2 && in[1] >= 0x80 && in[1] < 0xa0;
        in += wide_control;
        if (!wide_control && *in > ' ' && *in != 0x7f)
            *out++ = (char)*in;
        else if (out > label)
            *out++ = ' ';
    }
    while (out > label && out[-1] == ' ')
        out--;
    *out = '\0';
    return label;
}
