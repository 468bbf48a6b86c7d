/* An optimistic job that allocates, sends, grows its heaps and computes GVT without end. Each LP
 * keeps the call that it is in as one letter in the file phase.PID, so that a test can aim a kill.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zerowarp/lp.h>

enum { BURST = 64, BURSTS_PER_GROWTH = 64, GROWTH_SIZES = 24, HOARD = 4 };

static volatile char *phase;

static void map_phase(void) {
    char name[32];
    snprintf(name, sizeof name, "phase.%d", getpid());
    int fd = open(name, O_RDWR | O_CREAT, 0600);
    if (fd < 0 || ftruncate(fd, 1) != 0)
        abort();
    phase = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
}

static zw_bptr create(char letter, size_t size) {
    *phase = letter;
    zw_bptr item = zw_bptr_try_create(size, 0);
    *phase = '-';
    return item;
}

/* The sizes together exceed the heap limit, so heaps are given back and reserved anew for ever. */
static void grow(size_t step) {
    zw_bptr hoard[HOARD];
    for (int i = 0; i < HOARD; i++)
        hoard[i] = create('h', (size_t)(4 + step % 4) << (12 + step % GROWTH_SIZES / 4));
    for (int i = 0; i < HOARD; i++)
        zw_bptr_release(hoard[i]);
}

static void send_burst(zw_lp *lp, zw_time time) {
    for (uint32_t i = 0; i < BURST; i++) {
        zw_message message = {.time = time, .item = create('a', 64)};
        *phase = 's';
        zw_lp_send(lp, i % zw_lp_count(), &message, ZW_FOREVER);
        *phase = '-';
    }
}

static bool advance(zw_lp *lp, zw_time next) {
    zw_time horizon;
    *phase = 'g';
    bool going = zw_lp_advance(lp, next, ZW_NO_WAIT, &horizon);
    *phase = '-';
    return going;
}

int main(void) {
    map_phase();
    zw_lp *lp =
        zw_lp_attach(&(zw_lp_config){.optimistic = true, .stop_on_signal = true, .quiet = true});
    for (zw_time now = 0; advance(lp, now); now++) {
        if (now % BURSTS_PER_GROWTH == 0)
            grow((size_t)now / BURSTS_PER_GROWTH);
        send_burst(lp, now + 1);
        for (zw_message message; zw_lp_receive(lp, &message);)
            zw_bptr_release(message.item);
    }
    return zw_lp_finish(lp, NULL);
}
