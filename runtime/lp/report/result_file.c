#include "runtime/lp/report/result_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/same_file.h"

static _Noreturn void refuse(const char *option, const char *path) {
    zw_exit(ZW_EXIT_FAILURE, "%s: cannot write '%s': %s", option, path, strerror(errno));
}

/* Tries the folder with a file that has no name, which cannot be left behind if the job is killed.
 */
static bool may_create(const char *path) {
    char *copy = strdup(path);
    const char *folder = copy ? dirname(copy) : ".";
    int fd = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    bool may = fd >= 0 ? close(fd) == 0 : errno == EOPNOTSUPP && eaccess(folder, W_OK) == 0;
    free(copy);
    return may;
}

void zw_result_file_try(const char *option, const char *path) {
    struct stat status;
    if (stat(path, &status) != 0) {
        if (errno != ENOENT || !*path || path[strlen(path) - 1] == '/' || !may_create(path))
            refuse(option, path);
    } else if (!S_ISFIFO(status.st_mode)) { /* opening one would end its reader's input */
        int fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
        if (fd < 0)
            refuse(option, path);
        close(fd);
    }
}

FILE *zw_result_file_open(const char *option, const char *path) {
    /* Opening /dev/stdout anew would cut off what is already in a file that it points to. */
    FILE *file = zw_is_name_of(path, STDOUT_FILENO)   ? fdopen(dup(STDOUT_FILENO), "w")
                 : zw_is_name_of(path, STDERR_FILENO) ? fdopen(dup(STDERR_FILENO), "w")
                                                      : fopen(path, "we");
    if (!file)
        refuse(option, path);
    return file;
}

void zw_result_file_close(const char *option, const char *path, FILE *file) {
    if (fflush(file) != 0 || ferror(file) || fclose(file) != 0)
        refuse(option, path);
}

void zw_flush_standard_output(void) {
    errno = 0;
    if (fflush(stdout) != 0 || ferror(stdout))
        zw_exit(ZW_EXIT_FAILURE, "cannot write standard output: %s",
                errno ? strerror(errno) : "an earlier write failed");
}
