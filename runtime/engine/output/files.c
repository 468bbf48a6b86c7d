#include "runtime/engine/output/files.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/same_file.h"
#include "runtime/lp/driver.h"

#define WHAT "output file"

struct zw_files zw_files;

#define EACH_FILE(file)                                                                            \
    for (struct zw_output_file * (file) = zw_files.list.at;                                        \
         (file) && (file) < zw_files.list.at + zw_files.list.count; (file)++)

zw_file zw_files_add(const char *path) {
    if (zw_files.list.count == UINT16_MAX)
        zw_die("a model has at most %u output files", UINT16_MAX);
    if (path && zw_lp_rank() == 0)
        zw_result_file_try(WHAT, path);
    char *copy = path ? memcpy(zw_calloc(strlen(path) + 1, 1), path, strlen(path)) : NULL;
    ZW_APPEND(zw_files.list, (struct zw_output_file){.path = copy});
    return (zw_file)zw_files.list.count;
}

/* Two names for one file get one stream, or each would write over the other. */
static FILE *stream_for(const char *path, bool kept) {
    struct stat status;
    if (stat(path, &status) == 0) {
        if (zw_is_open_as(&status, fileno(stdout)))
            return stdout;
        EACH_FILE(file)
        if (file->stream && zw_is_open_as(&status, fileno(file->stream)))
            return file->stream;
    }
    FILE *stream = kept ? fopen(path, "ae") : zw_result_file_open(WHAT, path);
    if (!stream)
        zw_exit(ZW_EXIT_FAILURE, WHAT ": cannot write '%s': %s", path, strerror(errno));
    return stream;
}

/* A run that fails still leaves all that came before. */
static void flush_quietly(void) {
    EACH_FILE(file)
    if (file->stream)
        fflush(file->stream);
}

void zw_files_open(bool trial, void (*divert)(const char *text, size_t size)) {
    zw_files.trial = trial;
    zw_files.divert = divert;
    if (!trial && !zw_files.resuming && zw_lp_rank() == 0)
        zw_files_start(NULL);
}

void zw_files_expect_resume(void) {
    zw_files.resuming = true;
}

void zw_files_start(const bool *kept) {
    zw_fail_context.flush = flush_quietly;
    for (size_t i = 0; i < zw_files.list.count; i++) {
        struct zw_output_file *file = &zw_files.list.at[i];
        bool goes_on = kept && kept[i];
        if (file->path)
            file->stream = stream_for(file->path, goes_on);
        zw_files_write((zw_file)i + 1, (char *)file->early.at, goes_on ? 0 : file->early.count);
    }
    zw_files.resuming = false;
}

static _Noreturn void refuse(const struct zw_output_file *file) {
    zw_exit(ZW_EXIT_FAILURE, WHAT ": cannot write '%s': %s", file->path, strerror(errno));
}

void zw_files_write(zw_file number, const char *bytes, size_t size) {
    struct zw_output_file *file = number == ZW_STDOUT ? NULL : &zw_files.list.at[number - 1];
    if (!size || zw_file_discards(number) || (!file && zw_files.resuming))
        return;
    if (zw_files.divert) {
        zw_files.divert(bytes, size);
    } else if (!file) {
        if (fwrite(bytes, 1, size, stdout) != size || ferror(stdout))
            zw_exit(ZW_EXIT_FAILURE, "cannot write standard output: %s", strerror(errno));
    } else if (file->stream) {
        if (fwrite(bytes, 1, size, file->stream) != size || ferror(file->stream))
            refuse(file);
    } else if (!zw_files.trial) {
        zw_bytes_append(&file->early, bytes, size);
    }
}

void zw_files_flush(void) {
    EACH_FILE(file)
    if (file->stream && fflush(file->stream) != 0)
        refuse(file);
}

void zw_files_close(void) {
    zw_files_flush();
    zw_fail_context.flush = NULL;
    EACH_FILE(file) {
        FILE *stream = file->stream;
        EACH_FILE(alias)
        alias->stream = alias->stream == stream ? NULL : alias->stream;
        if (stream && stream != stdout && fclose(stream) != 0)
            refuse(file);
        free(file->path);
        free(file->early.at);
    }
    free(zw_files.list.at);
    zw_files = (struct zw_files){0};
}
