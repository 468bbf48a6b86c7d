#include "base/machine.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/cgroup.h"
#include "base/fail.h"
#include "base/units.h"

/* Copies what follows `prefix` on the first line of the file that starts with it. */
static bool read_field(const char *path, const char *prefix, char value[PATH_MAX]) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char line[PATH_MAX];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, prefix, strlen(prefix)) == 0;
    fclose(file);
    if (found) {
        line[strcspn(line, "\n")] = '\0';
        snprintf(value, PATH_MAX, "%s", line + strlen(prefix));
    }
    return found;
}

/* 0 if there is no number there. */
static uint64_t read_number(const char *path, const char *prefix) {
    char value[PATH_MAX];
    return read_field(path, prefix, value) ? strtoull(value, NULL, 10) : 0;
}

static uint64_t lower(uint64_t bytes, uint64_t limit) {
    return limit && limit < bytes ? limit : bytes;
}

uint64_t zw_machine_memory(void) {
    uint64_t bytes = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    return lower(bytes, read_number("/proc/meminfo", "MemAvailable:") * 1024);
}

uint64_t zw_available_memory(void) {
    return lower(zw_machine_memory(), zw_cgroup_memory("").bytes);
}

static uint64_t status_bytes(const char *field) {
    return read_number("/proc/self/status", field) * 1024;
}

uint64_t zw_private_peak(void) {
    uint64_t peak = status_bytes("VmHWM:");
    uint64_t shared = status_bytes("RssShmem:") + zw_program_bytes();
    uint64_t now = status_bytes("RssAnon:");
    return peak > shared + now ? peak - shared : now;
}

uint64_t zw_program_bytes(void) {
    return status_bytes("RssFile:");
}

uint32_t zw_usable_cores(void) {
    cpu_set_t cpus;
    if (sched_getaffinity(0, sizeof cpus, &cpus) == 0)
        return (uint32_t)CPU_COUNT(&cpus);
    return (uint32_t)ZW_MAX(sysconf(_SC_NPROCESSORS_ONLN), 1);
}

uint64_t zw_page_size(void) {
    return (uint64_t)sysconf(_SC_PAGESIZE);
}

void *zw_map_private(size_t bytes) {
    bytes = zw_round_up(ZW_MAX(bytes, 1), zw_page_size());
    size_t slack = bytes >= ZW_HUGE_PAGE ? ZW_HUGE_PAGE : 0;
    char *base =
        mmap(NULL, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED)
        zw_die("out of memory: the system refused %s; check ulimit -v",
               zw_format_bytes(bytes).text);
    if (!slack)
        return base;
    size_t front = zw_round_up((uintptr_t)base, slack) - (uintptr_t)base;
    if (front)
        munmap(base, front);
    munmap(base + front + bytes, slack - front);
    madvise(base + front, bytes, MADV_HUGEPAGE);
    return base + front;
}

void *zw_map_at(uint64_t address, size_t bytes, int protection, int flags, int fd,
                uint64_t offset) {
    void *wanted = (void *)(uintptr_t)address; /* NOLINT(performance-no-int-to-ptr) */
    void *got = mmap(wanted, bytes, protection, flags, fd, (off_t)offset);
    if (got != wanted && got != MAP_FAILED) {
        munmap(got, bytes);
        errno = EEXIST;
    }
    return got == wanted ? got : NULL;
}

bool zw_can_spare_addresses(uint64_t bytes) {
    struct rlimit limit;
    return bytes < ZW_ADDRESS_SPAN && getrlimit(RLIMIT_AS, &limit) == 0 &&
           bytes <= limit.rlim_cur / 8;
}

bool zw_addresses_are_plentiful(void) {
    struct rlimit space, file;
    /* The stack lies near the last address. */
    return (uintptr_t)__builtin_frame_address(0) > ZW_BLOCKS_ADDRESS &&
           getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur == RLIM_INFINITY &&
           getrlimit(RLIMIT_FSIZE, &file) == 0 && file.rlim_cur == RLIM_INFINITY;
}

void zw_unmap_private(void *block, size_t bytes) {
    if (block)
        munmap(block, ZW_MAX(bytes, 1));
}

void zw_hop_to_core(uint32_t number) {
    cpu_set_t all, one = {0};
    if (sched_getaffinity(0, sizeof all, &all) != 0)
        return;
    for (size_t cpu = 0; cpu < CPU_SETSIZE && !CPU_COUNT(&one); cpu++)
        if (CPU_ISSET(cpu, &all) && number-- == 0)
            CPU_SET(cpu, &one);
    if (CPU_COUNT(&one) && sched_setaffinity(0, sizeof one, &one) == 0)
        sched_setaffinity(0, sizeof all, &all);
}
