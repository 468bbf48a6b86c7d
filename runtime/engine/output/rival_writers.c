#include "runtime/engine/output/rival_writers.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/vector.h"
#include "runtime/lp/driver.h"

/* Standard output is shared on purpose, and so is what the LPs inherited with one offset. */
static bool is_own_file(int fd) {
    struct stat status, inherited;
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", getppid(), fd);
    return fd > STDERR_FILENO && (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY &&
           fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_nlink > 0 &&
           (stat(path, &inherited) != 0 || inherited.st_ino != status.st_ino);
}

/* Their paths, each with its NUL. MPI keeps its shared memory in /dev/shm. */
static struct zw_bytes list_own_files(void) {
    struct zw_bytes paths = {0};
    DIR *folder = opendir("/proc/self/fd");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        char path[PATH_MAX] = "";
        if (is_own_file((int)strtol(entry->d_name, NULL, 10)) &&
            readlinkat(dirfd(folder), entry->d_name, path, sizeof path - 1) > 0 &&
            strncmp(path, "/dev/", 5) != 0)
            zw_bytes_append(&paths, path, strlen(path) + 1);
    }
    if (folder)
        closedir(folder);
    return paths;
}

static bool is_listed(const char *path, const char *list, const char *end) {
    for (; list < end; list += strlen(list) + 1)
        if (strcmp(list, path) == 0)
            return true;
    return false;
}

void zw_warn_of_rival_writers(void) {
    struct zw_bytes own = list_own_files();
    size_t size;
    char *all = zw_driver_gather(own.at, own.count, &size);
    for (size_t at = 0; all && at < own.count; at += strlen(all + at) + 1) {
        if (is_listed(all + at, all + own.count, all + size)) {
            zw_say("warning: several LPs have '%s' open for writing, so what commit handlers write "
                   "there is lost or out of order; use zw_file_open",
                   all + at);
            break;
        }
    }
    free(all);
    free(own.at);
}
