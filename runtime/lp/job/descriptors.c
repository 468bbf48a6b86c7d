#include "runtime/lp/job/descriptors.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/fail.h"

/* One byte, with up to two descriptors beside it. */
struct parcel {
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(2 * sizeof(int))];
    char byte;
    struct iovec data;
    struct msghdr message;
};

static void open_parcel(struct parcel *parcel, size_t descriptors) {
    *parcel = (struct parcel){.data = {&parcel->byte, 1},
                              .message = {.msg_iov = &parcel->data,
                                          .msg_iovlen = 1,
                                          .msg_control = parcel->control,
                                          .msg_controllen = CMSG_SPACE(descriptors * sizeof(int))}};
}

static void require(bool done) {
    if (!done)
        zw_die("cannot share this host's memory over a Unix socket: %s; with ZW_LPS_PER_HOST=1 no "
               "memory is shared",
               strerror(errno));
}

static int new_socket(void) {
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    require(fd >= 0);
    return fd;
}

static pid_t peer_of(int connection) {
    struct ucred peer = {0};
    require(getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) == 0);
    return peer.pid;
}

int zw_descriptors_offer(struct zw_offer *offer) {
    int listener = new_socket();
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t length = sizeof address;
    /* Given no name, the kernel chooses a free one of six bytes. */
    require(bind(listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0 &&
            listen(listener, SOMAXCONN) == 0 &&
            getsockname(listener, (struct sockaddr *)&address, &length) == 0);
    *offer = (struct zw_offer){.pid = getpid(), .length = length};
    memcpy(offer->name, address.sun_path, sizeof offer->name);
    return listener;
}

static void give_to(int connection, const int fd[2]) {
    size_t count = fd[1] < 0 ? 1 : 2;
    struct parcel parcel;
    open_parcel(&parcel, count);
    struct cmsghdr *header = (struct cmsghdr *)parcel.control;
    *header = (struct cmsghdr){.cmsg_len = CMSG_LEN(count * sizeof *fd),
                               .cmsg_level = SOL_SOCKET,
                               .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(header), fd, count * sizeof *fd);
    require(TEMP_FAILURE_RETRY(sendmsg(connection, &parcel.message, MSG_NOSIGNAL)) == 1);
    /* Descriptors on their way count against ulimit -n, so this waits for the taker to close. */
    (void)TEMP_FAILURE_RETRY(read(connection, &parcel.byte, 1));
}

void zw_descriptors_give(int listener, const int fd[2], const pid_t *takers, size_t count) {
    for (size_t served = 0; served < count;) {
        int connection = (int)TEMP_FAILURE_RETRY(accept4(listener, NULL, NULL, SOCK_CLOEXEC));
        require(connection >= 0);
        pid_t peer = peer_of(connection);
        size_t place = 0;
        while (place < count && takers[place] != peer)
            place++;
        if (place < count) {
            give_to(connection, fd);
            served++;
        }
        close(connection);
    }
    close(listener);
}

void zw_descriptors_take(const struct zw_offer *offer, int fd[2]) {
    int connection = new_socket();
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path, offer->name, sizeof offer->name);
    require(TEMP_FAILURE_RETRY(connect(connection, (struct sockaddr *)&address, offer->length)) ==
            0);
    struct parcel parcel;
    open_parcel(&parcel, 2);
    if (peer_of(connection) != offer->pid ||
        TEMP_FAILURE_RETRY(recvmsg(connection, &parcel.message, MSG_CMSG_CLOEXEC)) != 1)
        zw_die("this host's first LP has not handed over its shared memory");
    const struct cmsghdr *header = CMSG_FIRSTHDR(&parcel.message);
    if (!header || parcel.message.msg_flags & MSG_CTRUNC)
        zw_die("cannot take the descriptors of this host's shared memory; check ulimit -n");
    fd[1] = -1;
    memcpy(fd, CMSG_DATA(header), header->cmsg_len - CMSG_LEN(0));
    close(connection);
}
