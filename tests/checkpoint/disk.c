/* Stands between the library and the disk. ARCHIVE_DISK is one of:
 *
 *     kill:N   the process dies in its Nth operation on a checkpoint, halfway if that is a write
 *     term:N   it gets SIGTERM there
 *     full:N   writes from the Nth operation on find no space
 *     once:N   the first write from the Nth operation on finds none
 *     slow:N   each sync takes N ms
 *     tell:0   each operation is named on standard error
 *
 * With any of them a sync does nothing else, so that hundreds of saves take little time.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static long operations, limit;

static bool is_set(const char *fault) {
    const char *setting = getenv("ARCHIVE_DISK");
    limit = setting && strchr(setting, ':') ? strtol(strchr(setting, ':') + 1, NULL, 10) : 0;
    return setting && strncmp(setting, fault, strlen(fault)) == 0;
}

static void count(const char *operation, const char *path) {
    operations++;
    if (is_set("tell"))
        dprintf(STDERR_FILENO, "%s %s\n", operation,
                strrchr(path, '/') ? strrchr(path, '/') + 1 : path);
}

static void die_if_due(void) {
    if (is_set("kill") && operations >= limit)
        raise(SIGKILL);
    if (is_set("term") && operations == limit)
        raise(SIGTERM);
}

static const char *path_of(int fd) {
    static char target[4096];
    char entry[32];
    snprintf(entry, sizeof entry, "/proc/self/fd/%d", fd);
    ssize_t size = readlink(entry, target, sizeof target - 1);
    target[size > 0 ? size : 0] = 0;
    return target;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved.
 */
ssize_t pwrite(int fd, const void *bytes, size_t size, off_t offset) {
    static bool has_failed;
    if (!strstr(path_of(fd), ".partial"))
        return syscall(SYS_pwrite64, fd, bytes, size, offset);
    count("write", path_of(fd));
    if ((is_set("full") || (is_set("once") && !has_failed)) && operations >= limit) {
        has_failed = true;
        errno = ENOSPC;
        return -1;
    }
    ssize_t done = syscall(SYS_pwrite64, fd, bytes,
                           is_set("kill") && operations >= limit ? size / 2 : size, offset);
    die_if_due();
    return done;
}

int fsync(int fd) {
    count("sync", path_of(fd));
    die_if_due();
    struct timespec rest = {0};
    if (is_set("slow"))
        rest.tv_nsec = limit * 1000000;
    while (nanosleep(&rest, &rest) != 0) {
    }
    return getenv("ARCHIVE_DISK") ? 0 : (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fd) {
    return fsync(fd);
}

int rename(const char *from, const char *to) {
    count("rename", to);
    die_if_due();
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
