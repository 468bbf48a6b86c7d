/* Whether two names or descriptors lead to one file. What cannot be looked up is no file's match.
 */
#ifndef ZW_BASE_SAME_FILE_H
#define ZW_BASE_SAME_FILE_H

#include <stdbool.h>
#include <sys/stat.h>

static inline bool zw_are_one_file(const struct stat *one, const struct stat *other) {
    return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

static inline bool zw_is_open_as(const struct stat *status, int fd) {
    struct stat opened;
    return fstat(fd, &opened) == 0 && zw_are_one_file(status, &opened);
}

static inline bool zw_is_name_of(const char *path, int fd) {
    struct stat named;
    return stat(path, &named) == 0 && zw_is_open_as(&named, fd);
}

#endif
