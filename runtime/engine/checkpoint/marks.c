/* How far the model's named files had got. A mark is a file's size, and a hash of its last bytes to
 * tell it from another run's. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/same_file.h"
#include "base/units.h"
#include "runtime/engine/checkpoint/private.h"
#include "runtime/engine/output/files.h"

enum { HASHED_BYTES = 16384 };

/* False unless it is a regular file of at least that size. */
static bool hash_before(const char *path, uint64_t size, uint64_t *hash) {
    unsigned char tail[HASHED_BYTES];
    size_t count = ZW_MIN(size, sizeof tail);
    struct stat status;
    int fd =
        stat(path, &status) == 0 && S_ISREG(status.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0)
        return false;
    bool whole = zw_read_at(fd, tail, count, size - count) == (int64_t)count;
    close(fd);
    *hash = whole ? XXH3_64bits(tail, count) : 0;
    return whole;
}

/* Another name for standard output or standard error is the caller's to look after. */
static bool is_own_regular_file(FILE *stream, struct stat *status) {
    return stream && stream != stdout && fstat(fileno(stream), status) == 0 &&
           S_ISREG(status->st_mode) && !zw_is_open_as(status, STDERR_FILENO);
}

void zw_mark_files(zw_rows *marks, struct zw_trouble *trouble) {
    zw_flush_standard_output();
    zw_files_flush();
    for (size_t i = 0; i < zw_files.list.count; i++) {
        const struct zw_output_file *file = &zw_files.list.at[i];
        struct zw_entry_row *mark = zw_add_row(marks, file->path ? file->path : "", "");
        struct stat status;
        if (!is_own_regular_file(file->stream, &status))
            continue;
        mark->file.is_regular = true;
        mark->file.size = (uint64_t)status.st_size;
        if (fsync(fileno(file->stream)) != 0)
            zw_note_trouble(trouble, "cannot store '%s': %s", mark->name, strerror(errno));
        else if (!hash_before(mark->name, mark->file.size, &mark->file.hash))
            zw_note_trouble(trouble, "the output file '%s' has gone, or cannot be read",
                            mark->name);
    }
}

static bool reaches(const char *path, const struct zw_entry_row *mark) {
    uint64_t hash;
    return hash_before(path, mark->file.size, &hash) && hash == mark->file.hash;
}

static _Noreturn void cannot_write(const char *path) {
    zw_exit(ZW_EXIT_FAILURE, "output file: cannot write '%s': %s", path, strerror(errno));
}

static void copy_up_to(const struct zw_entry_row *mark, const char *path) {
    int from = open(mark->name, O_RDONLY | O_CLOEXEC);
    int to = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    for (off_t done = 0; from < 0 || to < 0 || (uint64_t)done < mark->file.size;) {
        if (sendfile(to, from, &done, ZW_MIN(mark->file.size - (uint64_t)done, 1U << 24)) <= 0)
            cannot_write(path);
        zw_checkpoint_keep_alive();
    }
    close(from);
    if (close(to) != 0)
        cannot_write(path);
}

bool zw_is_same_file(const char *path, const char *other) {
    struct stat first, second;
    return path &&
           (strcmp(path, other) == 0 || (stat(path, &first) == 0 && stat(other, &second) == 0 &&
                                         zw_are_one_file(&first, &second)));
}

/* The file's own mark. Or, if the model has as many files as it had, the mark in its place, unless
 * that is another's. Otherwise NULL. */
static const struct zw_entry_row *mark_of(size_t index, const zw_rows *marks) {
    size_t count = zw_files.list.count;
    for (size_t i = 0; i < marks->count; i++) /* its own place first */
        if (zw_is_same_file(zw_files.list.at[index].path,
                            marks->at[(index + i) % marks->count].name))
            return &marks->at[(index + i) % marks->count];
    if (marks->count != count)
        return NULL;
    for (size_t i = 0; i < count; i++)
        if (zw_is_same_file(zw_files.list.at[i].path, marks->at[index].name))
            return NULL;
    return &marks->at[index];
}

enum fate { START_ANEW, GO_ON, CUT_BACK, COPY };

static enum fate fate_of(const char *path, const struct zw_entry_row *mark, zw_time time) {
    struct stat status;
    bool same_path = mark && zw_is_same_file(path, mark->name);
    bool regular = stat(path, &status) != 0 || S_ISREG(status.st_mode);
    if (same_path && !(regular && mark->file.is_regular))
        return GO_ON;
    if (mark && mark->file.is_regular && reaches(path, mark))
        return CUT_BACK;
    if (same_path && mark->file.size)
        zw_exit(ZW_EXIT_FAILURE,
                "cannot resume from '%s': the output file '%s' no longer starts with the %" PRIu64
                " bytes that it had then; put it back, or give the model another name for it",
                zw_checkpoints.resume_path, path, mark->file.size);
    if (mark && mark->file.is_regular && regular && reaches(mark->name, mark))
        return COPY;
    if (regular && !same_path)
        zw_say("warning: '%s' will lack what the model wrote before %s", path,
               zw_format_time(time, zw_status.ticks_per_second).text);
    return START_ANEW;
}

/* No file is changed until all have been found in order. */
void zw_continue_files(const struct zw_manifest *saved) {
    size_t count = zw_files.list.count;
    enum fate *fates = zw_calloc(count, sizeof *fates);
    bool *kept = zw_calloc(count, sizeof *kept);
    const struct zw_entry_row **marks = zw_calloc(count, sizeof(struct zw_entry_row *));
    for (size_t i = 0; i < count; i++) {
        const char *path = zw_files.list.at[i].path;
        marks[i] = path ? mark_of(i, &saved->files) : NULL;
        fates[i] = path ? fate_of(path, marks[i], saved->progress.time) : START_ANEW;
    }
    for (size_t i = 0; i < count; i++) {
        const char *path = zw_files.list.at[i].path;
        if (fates[i] == COPY)
            copy_up_to(marks[i], path);
        if (fates[i] == CUT_BACK && truncate(path, (off_t)marks[i]->file.size) != 0)
            cannot_write(path);
        kept[i] = fates[i] != START_ANEW;
    }
    zw_files_start(kept);
    free(marks);
    free(fates);
    free(kept);
}
