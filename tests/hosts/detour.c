/* Hosts of one LP, whose first and last are slow to reach each other. With ten or more, the tree of
 * a barrier joins those two by a quicker way. */
#include "../lp/expect.h"
#include "base/machine.h"
#include "plugin_of_build.h"
#include "runtime/lp/lp_private.h"

#define DETOUR (60 * ZW_MILLISECOND)

struct late {
    void *block;
    size_t size;
    int64_t due;
};

static struct zw_transport real;
static ZW_VECTOR(struct late) queue;
static size_t sent;
static uint32_t far_end = UINT32_MAX, heard;

static bool send_late(uint32_t to, void *block, size_t size) {
    if (to != far_end)
        return real.send(to, block, size);
    ZW_APPEND(queue, (struct late){block, size, zw_clock() + DETOUR});
    return true;
}

static void *send_due_and_receive(size_t *size) {
    for (; sent < queue.count && queue.at[sent].due <= zw_clock(); sent++)
        real.send(far_end, queue.at[sent].block, queue.at[sent].size);
    return real.receive(size);
}

void adapt_transport(struct zw_transport *transport) {
    real = *transport;
    transport->send = send_late;
    transport->receive = send_due_and_receive;
}

static void hear(void *context, const struct zw_record *record) {
    (void)context, (void)record;
    heard++;
}

static void tell_across_barrier(zw_lp *lp, uint32_t from, uint32_t to) {
    if (zw_lp_rank() == from)
        zw_mail_tell(&lp->mail, to, ZW_CHANNEL_DRIVER, &to, sizeof to);
    zw_lp_barrier(lp);
    EXPECT(zw_lp_rank() != to || heard == 1);
}

int main(void) {
    uint32_t last = zw_lp_count() - 1;
    if (zw_lp_rank() == 0 || zw_lp_rank() == last)
        far_end = last - zw_lp_rank();
    zw_lp *lp = zw_lp_attach(&(zw_lp_config){.lookahead = 1, .quiet = true});
    zw_mail_listen(&lp->mail, ZW_CHANNEL_DRIVER, hear, NULL);
    zw_lp_barrier(lp);
    tell_across_barrier(lp, last, 0);
    tell_across_barrier(lp, 0, last);
    return zw_lp_finish(lp, NULL);
}
