/* The file that a save writes. It has the checkpoint's name with ".partial" after it, and takes
 * that name only once all of it is on the disk, so the last good checkpoint is never touched. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/same_file.h"
#include "runtime/engine/checkpoint/private.h"

static char *joined(const char *first, const char *second) {
    size_t size = strlen(first) + strlen(second) + 1;
    char *both = zw_calloc(size, 1);
    snprintf(both, size, "%s%s", first, second);
    return both;
}

/* A symbolic link stays, and the file behind it is replaced, or made. */
static void name(struct zw_partial *partial) {
    char link[PATH_MAX];
    ssize_t size;
    partial->target = joined(zw_checkpoints.path, "");
    for (int depth = 0; depth < 40 && (size = readlink(partial->target, link, sizeof link - 1)) > 0;
         depth++) {
        char *last = partial->target, *slash = strrchr(last, '/');
        link[size] = 0;
        *(slash && *link != '/' ? slash + 1 : last) = 0;
        partial->target = joined(last, link);
        free(last);
    }
    partial->path = joined(partial->target, ".partial");
}

static void cannot_write(const char *path, int error, struct zw_trouble *trouble) {
    zw_note_trouble(trouble, "cannot write '%s': %s", path, strerror(error));
}

/* A file system without locks lets it pass. The last holder may have renamed the file meanwhile. */
static bool lock(const struct zw_partial *partial) {
    return (flock(partial->fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
           zw_is_name_of(partial->path, partial->fd);
}

void zw_partial_create(struct zw_partial *partial, uint64_t id, uint64_t size,
                       struct zw_trouble *trouble) {
    struct stat status;
    name(partial);
    if (!*partial->target || (stat(partial->target, &status) == 0 && !S_ISREG(status.st_mode))) {
        zw_note_trouble(trouble, "'%s' is not a regular file", zw_checkpoints.path);
        return;
    }
    if (zw_checkpoints.resume_path && zw_is_same_file(zw_checkpoints.resume_path, partial->path)) {
        zw_note_trouble(trouble, "a save would write over '%s'; rename it", partial->path);
        return;
    }
    partial->fd = open(partial->path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (partial->fd < 0) {
        cannot_write(partial->path, errno, trouble);
        return;
    }
    if (!lock(partial)) {
        zw_note_trouble(trouble, "another run is saving to '%s'", zw_checkpoints.path);
        close(partial->fd);
        partial->fd = -1;
        return;
    }
    int error =
        ftruncate(partial->fd, 0) != 0 ? errno : zw_write_at(partial->fd, &id, sizeof id, 0);
    if (!error && size && fallocate(partial->fd, 0, 0, (off_t)size) != 0 && errno != EOPNOTSUPP &&
        errno != EINTR)
        error = errno;
    if (error || zw_status.across_hosts) /* the others look for the id */
        zw_partial_sync(partial, error, trouble);
}

void zw_partial_open(struct zw_partial *partial, uint64_t id, struct zw_trouble *trouble) {
    uint64_t found = ~id;
    name(partial);
    partial->fd = open(partial->path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (partial->fd < 0 && errno != ENOENT)
        cannot_write(partial->path, errno, trouble);
    else if (partial->fd < 0 || zw_read_at(partial->fd, &found, sizeof found, 0) < 0 || found != id)
        zw_note_trouble(trouble,
                        "LP %u does not see the '%s' that LP 0 made; every host needs it on one "
                        "file system",
                        zw_status.rank, partial->path);
}

void zw_partial_sync(const struct zw_partial *partial, int error, struct zw_trouble *trouble) {
    if (error || fdatasync(partial->fd) != 0)
        cannot_write(partial->path, error ? error : errno, trouble);
}

void zw_partial_publish(struct zw_partial *partial, const char *suffix,
                        struct zw_trouble *trouble) {
    char *target = joined(partial->target, suffix);
    if (rename(partial->path, target) != 0) {
        cannot_write(target, errno, trouble);
    } else {
        free(partial->path);
        partial->path = NULL;
        int folder = open(dirname(target), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (folder >= 0 && fsync(folder) != 0 && errno != EINVAL)
            cannot_write(partial->target, errno, trouble);
        if (folder >= 0)
            close(folder);
    }
    free(target);
}

void zw_partial_close(struct zw_partial *partial) {
    if (partial->fd >= 0 && partial->path && zw_status.rank == 0)
        unlink(partial->path);
    if (partial->fd >= 0)
        close(partial->fd);
    free(partial->path);
    free(partial->target);
}
