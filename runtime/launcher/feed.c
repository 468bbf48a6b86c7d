#include "runtime/launcher/feed.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/machine.h"

/* A pipe of one page becomes writable exactly when its LP has read all that is in it. */
enum { FIRST_BYTES = PIPE_BUF, CHUNK = 65536 };

static _Noreturn void give_up(const char *what) {
    zw_die("cannot %s to give every LP the standard input: %s; if they need none, add </dev/null",
           what, strerror(errno));
}

void zw_feed_open(struct zw_feed *feed, uint32_t lps) {
    *feed = (struct zw_feed){.lps = lps, .spool = -1};
    feed->polls = zw_calloc(lps + 2, sizeof *feed->polls);
    feed->sent = zw_calloc(lps, sizeof *feed->sent);
    for (uint32_t i = 0; i < lps + 2; i++)
        feed->polls[i].fd = -1;
    struct stat status;
    if (lps == 1 || fstat(STDIN_FILENO, &status) != 0 ||
        (fcntl(STDIN_FILENO, F_GETFL) & O_ACCMODE) == O_WRONLY)
        return;
    if (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)) {
        feed->kind = ZW_FEED_STREAM;
    } else if (S_ISREG(status.st_mode)) {
        feed->start = lseek(STDIN_FILENO, 0, SEEK_CUR);
        /* A file that this user may not open is passed on as a pipe's bytes are. */
        feed->kind = eaccess("/proc/self/fd/0", R_OK) == 0 ? ZW_FEED_FILE : ZW_FEED_STREAM;
    }
}

int zw_feed_connect(struct zw_feed *feed, uint32_t rank) {
    if (feed->kind == ZW_FEED_FILE && rank > 0) {
        int fd = open("/proc/self/fd/0", O_RDONLY | O_CLOEXEC);
        if (fd < 0 || lseek(fd, feed->start, SEEK_SET) < 0)
            give_up("open a file");
        return fd;
    }
    if (feed->kind != ZW_FEED_STREAM)
        return -1;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        give_up("make a pipe");
    fcntl(ends[1], F_SETFL, O_NONBLOCK);
    fcntl(ends[1], F_SETPIPE_SZ, FIRST_BYTES);
    feed->polls[rank].fd = ends[1];
    return ends[0];
}

static ssize_t peek(const struct zw_feed *feed, char *bytes) {
    ssize_t size = recv(STDIN_FILENO, bytes, FIRST_BYTES, MSG_PEEK | MSG_DONTWAIT);
    int ends[2];
    if (size >= 0 || errno != ENOTSOCK)
        return size;
    if (lseek(STDIN_FILENO, 0, SEEK_CUR) >= 0)
        return pread(STDIN_FILENO, bytes, FIRST_BYTES, feed->start);
    if (pipe2(ends, O_CLOEXEC) != 0)
        give_up("make a pipe");
    size = tee(STDIN_FILENO, ends[1], FIRST_BYTES, SPLICE_F_NONBLOCK);
    size = size > 0 ? read(ends[0], bytes, (size_t)size) : size;
    close(ends[0]);
    close(ends[1]);
    return size;
}

static void spool(struct zw_feed *feed, const char *bytes, size_t size) {
    if (feed->spool < 0) {
        const char *folder = getenv("TMPDIR");
        feed->spool = open(folder ? folder : "/tmp", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    }
    if (feed->spool < 0)
        feed->spool = memfd_create("zwrun-input", MFD_CLOEXEC);
    for (ssize_t done; size > 0; bytes += done, size -= (size_t)done, feed->spooled += done)
        if ((done = pwrite(feed->spool, bytes, size, feed->spooled)) <= 0)
            give_up("write a file in TMPDIR");
}

static void take_peeked(struct zw_feed *feed) {
    char bytes[FIRST_BYTES];
    if (poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) > 0)
        (void)!read(STDIN_FILENO, bytes, feed->peeked);
    feed->peeked = 0;
}

static void take_more(struct zw_feed *feed) {
    char bytes[CHUNK];
    ssize_t size = feed->spooled ? read(STDIN_FILENO, bytes, sizeof bytes) : peek(feed, bytes);
    if (size < 0 && errno != EAGAIN && errno != EINTR && errno != ECONNRESET && errno != ENOTCONN)
        give_up("read");
    feed->ended = size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR);
    if (size > 0 && !feed->spooled)
        feed->peeked = (size_t)size;
    if (size > 0)
        spool(feed, bytes, (size_t)size);
}

static void disconnect(struct pollfd *pipe) {
    if (pipe->fd >= 0)
        close(pipe->fd);
    pipe->fd = -1;
}

static bool has_read_peeked(const struct zw_feed *feed, uint32_t rank) {
    int unread = 0;
    return feed->peeked && ioctl(feed->polls[rank].fd, FIONREAD, &unread) == 0 &&
           unread < feed->sent[rank];
}

static void serve(struct zw_feed *feed, uint32_t rank) {
    struct pollfd *pipe = &feed->polls[rank];
    if (has_read_peeked(feed, rank))
        take_peeked(feed);
    if (pipe->revents & POLLERR) {
        disconnect(pipe);
        return;
    }
    if (feed->sent[rank] && !feed->peeked && fcntl(pipe->fd, F_GETPIPE_SZ) < CHUNK)
        fcntl(pipe->fd, F_SETPIPE_SZ, CHUNK);
    char bytes[CHUNK];
    ssize_t size = pread(feed->spool, bytes, sizeof bytes, feed->sent[rank]);
    size = size > 0 ? write(pipe->fd, bytes, (size_t)size) : 0;
    feed->sent[rank] += ZW_MAX(size, 0);
}

/* Chooses what to wait for. More input is wanted once some LP has been sent all of it so far. */
static void choose_events(struct zw_feed *feed) {
    bool wanted = false;
    off_t needed = feed->spooled;
    for (uint32_t rank = 0; rank < feed->lps; rank++) {
        struct pollfd *pipe = &feed->polls[rank];
        bool behind = feed->sent[rank] < feed->spooled;
        if (feed->ended && !behind)
            disconnect(pipe);
        if (pipe->fd < 0)
            continue;
        pipe->events = behind || feed->peeked ? POLLOUT : 0;
        wanted |= !pipe->events;
        needed = ZW_MIN(needed, feed->sent[rank]);
    }
    feed->polls[feed->lps] = (struct pollfd){wanted ? STDIN_FILENO : -1, POLLIN, 0};
    if (needed - feed->freed > 16 * CHUNK) {
        fallocate(feed->spool, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, needed);
        feed->freed = needed;
    }
}

void zw_feed_pump(struct zw_feed *feed, int other, int64_t timeout) {
    struct timespec limit = zw_timespec(timeout);
    feed->polls[feed->lps + 1] = (struct pollfd){other, POLLIN, 0};
    if (feed->kind != ZW_FEED_STREAM) {
        ppoll(&feed->polls[feed->lps + 1], 1, &limit, NULL);
        return;
    }
    choose_events(feed);
    if (ppoll(feed->polls, feed->lps + 2, &limit, NULL) <= 0)
        return;
    if (feed->polls[feed->lps].revents)
        take_more(feed);
    for (uint32_t rank = 0; rank < feed->lps; rank++)
        if (feed->polls[rank].revents)
            serve(feed, rank);
}

void zw_feed_close(struct zw_feed *feed) {
    for (uint32_t rank = 0; rank < feed->lps; rank++) {
        if (has_read_peeked(feed, rank))
            take_peeked(feed);
        disconnect(&feed->polls[rank]);
    }
    free(feed->polls);
    free(feed->sent);
}
