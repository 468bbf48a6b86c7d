/* `wire MICROSECONDS` makes the network devices `left` and `right`, and passes each frame from one
 * to the other after that delay. It stands in for netem, which not every kernel has. */
#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define SECOND INT64_C(1000000000)

enum { FRAMES = 4096, FRAME_BYTES = 9216 };

static struct frame {
    int64_t due;
    int to;
    size_t size;
    char bytes[FRAME_BYTES];
} queue[FRAMES];

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static int make_device(const char *name) {
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || ioctl(fd, TUNSETIFF, &request) != 0) {
        perror("wire: cannot make a tap device");
        exit(1);
    }
    return fd;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: wire MICROSECONDS\n", stderr);
        return 2;
    }
    int64_t delay = strtol(argv[1], NULL, 10) * 1000;
    struct pollfd ends[] = {{make_device("left"), POLLIN, 0}, {make_device("right"), POLLIN, 0}};
    /* The ranks may be spinning on every CPU. */
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1});
    for (size_t head = 0, tail = 0;;) {
        for (; head < tail && queue[head % FRAMES].due <= now(); head++) {
            const struct frame *frame = &queue[head % FRAMES];
            (void)!write(frame->to, frame->bytes, frame->size); /* a device that is down drops it */
        }
        int64_t wait = head < tail ? queue[head % FRAMES].due - now() : SECOND;
        wait = wait > 0 ? wait : 0;
        ppoll(ends, tail - head < FRAMES ? 2 : 0, &(struct timespec){wait / SECOND, wait % SECOND},
              NULL);
        for (int side = 0; side < 2 && tail - head < FRAMES; side++) {
            struct frame *frame = &queue[tail % FRAMES];
            if (ends[side].revents & (POLLERR | POLLNVAL))
                return 1;
            ssize_t size = ends[side].revents ? read(ends[side].fd, frame->bytes, FRAME_BYTES) : 0;
            if (size > 0) {
                frame->due = now() + delay;
                frame->to = ends[1 - side].fd;
                frame->size = (size_t)size;
                tail++;
            }
        }
    }
}
