/* Handing a host's shared memory from its first LP to the others, when no launcher has.
 *
 * The descriptors go over a Unix socket, which works between user namespaces, as opening them in
 * /proc does not. The socket has an abstract name, so it leaves nothing behind. Anyone may connect
 * to such a name, so each side checks the other's process id.
 */
#ifndef ZW_LP_JOB_DESCRIPTORS_H
#define ZW_LP_JOB_DESCRIPTORS_H

#include <sys/types.h>
#include <zerowarp/base.h>

/* All that another process needs to reach the socket. */
struct zw_offer {
    pid_t pid;
    uint32_t length;
    char name[8];
};

/* Returns the socket, for zw_descriptors_give. */
int zw_descriptors_offer(struct zw_offer *offer);

/* Waits until each of `count` processes has taken the two descriptors, and closes the socket. The
 * second descriptor may be -1. */
void zw_descriptors_give(int listener, const int fd[2], const pid_t *takers, size_t count);
void zw_descriptors_take(const struct zw_offer *offer, int fd[2]);

#endif
