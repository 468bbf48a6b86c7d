/* The model's output files. Every LP knows their numbers, and LP 0 alone writes them.
 *
 * They are created when the run starts, so that a model that refuses its options in setup leaves
 * earlier results as they were. What setup writes is kept till then.
 */
#ifndef ZW_ENGINE_OUTPUT_FILES_H
#define ZW_ENGINE_OUTPUT_FILES_H

#include <stdio.h>
#include <zerowarp/model.h>

#include "base/vector.h"

struct zw_output_file {
    char *path; /* NULL if it discards */
    FILE *stream;
    struct zw_bytes early;
};

struct zw_files {
    ZW_VECTOR(struct zw_output_file) list; /* numbered from 1 */
    bool resuming; /* what setup prints has been printed, and the files wait for zw_files_start */
    bool trial;    /* nothing reaches a named file */
    void (*divert)(const char *text, size_t size); /* takes the place of every file; or NULL */
};

ZW_PRIVATE struct zw_files zw_files;

static inline bool zw_file_discards(zw_file file) {
    return file != ZW_STDOUT && !zw_files.list.at[file - 1].path;
}

/* Ends the job if the file could not be created. */
zw_file zw_files_add(const char *path);

void zw_files_open(bool trial, void (*divert)(const char *text, size_t size));

/* Before setup. */
void zw_files_expect_resume(void);

/* At LP 0. Files are created, or else added to if `kept` says so, which may be NULL. */
void zw_files_start(const bool *kept);

/* These three do nothing but at LP 0, and end the job if a file cannot be written. */
void zw_files_write(zw_file number, const char *bytes, size_t size);
void zw_files_flush(void);
void zw_files_close(void);

#endif
