#include "runtime/lp/job/job.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#include "base/machine.h"
#include "base/units.h"

/* Mailboxes shrink as LPs are added, from 256 KiB to 32 KiB each. */
static uint32_t mailbox_bytes(uint32_t lps) {
    uint64_t usual = ZW_MAX(ZW_MIN((8U << 20) / lps, 256U << 10), 32U << 10);
    uint64_t bytes = zw_setting_bytes("ZW_MAILBOX", lps == 1 ? ZW_SMALLEST_MAILBOX : usual);
    if (bytes < ZW_SMALLEST_MAILBOX || bytes > 1U << 30)
        zw_exit(ZW_EXIT_USAGE, "ZW_MAILBOX must be from 8K to 1G");
    return 1U << (zw_bit_width(bytes) - 1);
}

static struct zw_job_settings read_settings(uint32_t lps, uint32_t cores) {
    struct zw_job_settings settings = {.lps = lps,
                                       .cores = cores,
                                       .checked = zw_setting_count("ZW_CHECKED", 0) != 0,
                                       .mailbox_bytes = mailbox_bytes(lps)};
    const char *heaps = getenv("ZW_HEAP");
    const char *wrong = heaps && *heaps ? zw_parse_heaps(heaps, &settings.heaps) : NULL;
    if (wrong)
        zw_exit(ZW_EXIT_USAGE, "ZW_HEAP '%s': %s", heaps, wrong);
    if (getrandom(&settings.secret, sizeof settings.secret, GRND_NONBLOCK) < 0)
        settings.secret = (uint64_t)zw_clock() * UINT64_C(0x9e3779b97f4a7c15);
    settings.secret |= UINT64_C(1) << 63; /* no stamp is then 0, as a new ring is */
    return settings;
}

static uint64_t mailbox_stride(const struct zw_job_settings *settings) {
    return sizeof(struct zw_mailbox) + settings->mailbox_bytes;
}

static void lay_out(struct zw_job *job) {
    job->shared = job->store.control;
    uint32_t lps = job->shared->settings.lps;
    job->registers = (struct zw_gsu_registers *)(job->shared->slots + lps);
    job->cuts = (struct zw_cut_registers *)(job->registers + lps);
    job->mailboxes = (unsigned char *)(job->cuts + lps);
}

void zw_job_create(struct zw_job *job, uint32_t lps) {
    zw_job_create_within(job, lps, zw_usable_cores(), 0);
}

void zw_job_create_within(struct zw_job *job, uint32_t lps, uint32_t cores, uint64_t memory) {
    if (lps == 0 || lps > ZW_MAX_HOST_LPS)
        zw_exit(ZW_EXIT_USAGE, "a host can have from 1 to %u LPs, not %u", ZW_MAX_HOST_LPS, lps);
    struct zw_job_settings settings = read_settings(lps, cores);
    uint64_t limit = zw_setting_bytes("ZW_HEAP_LIMIT", UINT64_MAX);
    if (limit == 0)
        zw_exit(ZW_EXIT_USAGE, "the heap limit must be more than 0");
    uint64_t each = sizeof(struct zw_job_slot) + sizeof(struct zw_gsu_registers) +
                    sizeof(struct zw_cut_registers) + mailbox_stride(&settings);
    const char *directory = getenv("ZW_SHM_DIR");
    zw_store_create(&job->store, directory ? directory : "/dev/shm",
                    limit == UINT64_MAX ? memory / 4 * 3 : limit,
                    sizeof(struct zw_job_shared) + lps * each);
    ((struct zw_job_shared *)job->store.control)->settings = settings;
    lay_out(job);
}

void zw_job_open(struct zw_job *job, int memory_fd, int shm_fd) {
    zw_store_open(&job->store, memory_fd, shm_fd);
    lay_out(job);
}

void zw_job_close(struct zw_job *job) {
    zw_store_close(&job->store);
}

static void set_descriptor_flags(const struct zw_job *job, int flags) {
    for (int i = 0; i < 2; i++)
        if (job->store.fd[i] >= 0)
            fcntl(job->store.fd[i], F_SETFD, flags);
}

void zw_job_export(const struct zw_job *job, uint32_t rank) {
    char text[64];
    snprintf(text, sizeof text, "%d,%d,%u", job->store.fd[ZW_BACKING_MEMFD],
             job->store.fd[ZW_BACKING_SHM], rank);
    setenv("ZW_JOB", text, 1);
    set_descriptor_flags(job, 0);
}

bool zw_job_import(struct zw_job *job, uint32_t *rank) {
    char *text = getenv("ZW_JOB");
    if (!text)
        return false;
    long fields[3];
    for (int i = 0; i < 3; i++) {
        char *end;
        fields[i] = strtol(text, &end, 10);
        if (end == text || *end != (i < 2 ? ',' : '\0'))
            zw_exit(ZW_EXIT_FAILURE, "ZW_JOB is set, but not by zwrun");
        text = end + 1;
    }
    zw_job_open(job, (int)fields[0], (int)fields[1]);
    if (fields[2] < 0 || fields[2] >= job->shared->settings.lps)
        zw_exit(ZW_EXIT_FAILURE, "ZW_JOB names an LP that the job does not have");
    *rank = (uint32_t)fields[2];
    /* A program that this LP starts is no part of the job. */
    set_descriptor_flags(job, FD_CLOEXEC);
    unsetenv("ZW_JOB");
    return true;
}

struct zw_mailbox *zw_job_mailbox(const struct zw_job *job, uint32_t slot) {
    return (struct zw_mailbox *)(job->mailboxes + slot * mailbox_stride(&job->shared->settings));
}
