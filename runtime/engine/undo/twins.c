#include "runtime/engine/undo/twins.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/machine.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/undo/malloced.h"

#define SPARE_TIME (ZW_SECOND / 2) /* for forgetting, beside a few times the original's run */

/* The control is a second plain twin. It shows whether the report's text can be compared at all:
 * that may hold the time of day. */
enum { PLAIN, FORGETFUL, CONTROL, TWINS };

struct outcome {
    uint64_t events, results; /* a hash of the digest, the tallies and zw_printf's output */
    uint64_t text;            /* a hash of what finish and report wrote by other means */
    bool reported;            /* the two above are valid */
    int status;
    struct zw_changes changes;
};

/* Shared by the original, the process that forks the twins, and the twins, which take turns. */
struct board {
    sem_t go;
    int64_t original_ns;
    bool differ;
    struct outcome outcomes[TWINS];
};

static struct {
    struct board *board;
    pid_t nursery;
    int64_t started;
    /* In a twin: */
    struct outcome *outcome;
    bool forgets;
    struct zw_snapshot snapshot;
    int capture;
    ZW_VECTOR(int) outputs; /* descriptors */
} zw_twins;

/* ---- A twin ---- */

/* Points every descriptor at /dev/null, and notes those that the model could write to. */
static void leave_files_alone(void) {
    DIR *folder = opendir("/proc/self/fd");
    int null = open("/dev/null", O_RDWR);
    if (!folder || null < 0)
        _exit(ZW_EXIT_FAILURE);
    for (const struct dirent *entry; (entry = readdir(folder));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        if (*entry->d_name == '.' || fd == dirfd(folder) || fd == null)
            continue;
        if ((fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY)
            ZW_APPEND(zw_twins.outputs, fd);
        dup2(null, fd);
    }
    closedir(folder);
}

static void become_twin(size_t twin) {
    const struct board *board = zw_twins.board;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    alarm((unsigned)(10 + 10 * board->original_ns / ZW_SECOND));
    zw_twins.outcome = &zw_twins.board->outcomes[twin];
    zw_twins.forgets = twin == FORGETFUL && *board->outcomes[PLAIN].changes.text;
    zw_twins.started = zw_clock();
    zw_driver_go_alone();
    struct zw_snapshot *snapshot = &zw_twins.snapshot;
    *snapshot = (struct zw_snapshot){.most_watched = SIZE_MAX, .most_copied = SIZE_MAX};
    zw_malloced_watch_all(snapshot);
}

static void settle(void) {
    zw_malloced_survey(&zw_twins.snapshot);
    if (zw_twins.forgets)
        zw_snapshot_restore(&zw_twins.snapshot);
    else
        zw_snapshot_compare(&zw_twins.snapshot, &zw_twins.outcome->changes);
}

void zw_twin_after_init(void) {
    if (!zw_twins.outcome)
        return;
    struct zw_snapshot *snapshot = &zw_twins.snapshot;
    settle();
    for (uint32_t index = 0; index < zw_entities.count; index++) {
        const struct zw_range *range = zw_range_of(index);
        zw_malloced_follow(snapshot, (unsigned char *)(zw_core_in(range, index) + 1),
                           range->type->state_size);
        for (struct zw_block *block = zw_first_block(index); block; block = block->next)
            zw_malloced_follow(snapshot, (unsigned char *)(block + 1), block->size);
    }
}

/* Forgetting may take long, or make the model build a table again, so it keeps to a pace. */
void zw_twin_after_event(uint64_t events) {
    if (!zw_twins.outcome)
        return;
    const struct board *board = zw_twins.board;
    if (events > board->outcomes[PLAIN].events)
        _exit(ZW_EXIT_FAILURE);
    double done = (double)events / (double)board->outcomes[PLAIN].events;
    if (zw_twins.forgets && (double)(zw_clock() - zw_twins.started) <
                                SPARE_TIME + 3 * done * (double)board->original_ns)
        zw_snapshot_restore(&zw_twins.snapshot);
}

void zw_twin_add_output(const char *text, size_t size) {
    zw_twins.outcome->results = XXH3_64bits_withSeed(text, size, zw_twins.outcome->results);
}

/* The model must not write its files yet. */
static void allow_new_files(bool allowed) {
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = allowed ? limit.rlim_max : 0;
    setrlimit(RLIMIT_NOFILE, &limit);
}

void zw_twin_before_finish(void) {
    if (!zw_twins.outcome)
        return;
    settle();
    fflush(NULL);
    for (size_t i = 0; i < zw_twins.outputs.count; i++)
        dup2(zw_twins.capture, zw_twins.outputs.at[i]);
    allow_new_files(false);
}

void zw_twin_before_report(const zw_lp_result *result, uint64_t tallies) {
    if (!zw_twins.outcome)
        return;
    fflush(NULL);
    allow_new_files(true); /* naming a global takes the program's file */
    settle();
    allow_new_files(false);
    uint64_t words[] = {result->digest, tallies};
    zw_twin_add_output((const char *)words, sizeof words);
    zw_twins.outcome->events = result->committed_events;
    zw_twins.outcome->reported = true;
}

void zw_twin_end(void) {
    if (!zw_twins.outcome)
        return;
    fflush(NULL);
    _exit(0);
}

/* ---- The nursery, which keeps the process as setup left it ---- */

static uint64_t hash_capture(void) {
    char bytes[4096];
    uint64_t hash = 0;
    ssize_t size;
    for (off_t at = 0; (size = pread(zw_twins.capture, bytes, sizeof bytes, at)) > 0; at += size)
        hash = XXH3_64bits_withSeed(bytes, (size_t)size, hash);
    close(zw_twins.capture);
    return hash;
}

/* True in the twin, and false once it has run. */
static bool run_twin(size_t twin) {
    struct outcome *outcome = &zw_twins.board->outcomes[twin];
    zw_twins.capture = memfd_create("zerowarp-check", 0);
    pid_t child = zw_twins.capture < 0 ? -1 : fork();
    if (child == 0) {
        become_twin(twin);
        return true;
    }
    if (child < 0 || waitpid(child, &outcome->status, 0) < 0)
        _exit(ZW_EXIT_FAILURE);
    outcome->text = hash_capture();
    return false;
}

static bool same_text(const struct outcome *a, const struct outcome *b) {
    return a->text == b->text && a->status == b->status;
}

static enum zw_role run_nursery(void) {
    struct board *board = zw_twins.board;
    const struct outcome *plain = &board->outcomes[PLAIN], *other = &board->outcomes[FORGETFUL];
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGALRM, SIG_DFL);
    leave_files_alone();
    while (sem_wait(&board->go) != 0) {
    }
    if (run_twin(PLAIN))
        return ZW_PLAIN_TWIN;
    if (!plain->reported)
        _exit(ZW_EXIT_FAILURE);
    if (run_twin(FORGETFUL))
        return ZW_FORGETFUL_TWIN;
    board->differ = !other->reported || other->results != plain->results;
    if (!board->differ && !same_text(plain, other)) {
        if (run_twin(CONTROL))
            return ZW_PLAIN_TWIN;
        board->differ = same_text(plain, &board->outcomes[CONTROL]);
    }
    _exit(0);
}

/* ---- The original ---- */

enum zw_role zw_twins_start(void) {
    zw_twins.board = mmap(NULL, sizeof *zw_twins.board, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t original = getpid();
    if (zw_twins.board == MAP_FAILED || sem_init(&zw_twins.board->go, 1, 0) != 0 ||
        (zw_twins.nursery = fork()) < 0)
        zw_die("--check cannot start a second process: %s", strerror(errno));
    zw_twins.started = zw_clock();
    if (zw_twins.nursery > 0)
        return ZW_ORIGINAL;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != original)
        _exit(ZW_EXIT_FAILURE);
    return run_nursery();
}

/* False if the twins gave no answer. */
static bool await_nursery(void) {
    int status = 0;
    while (!zw_driver_is_asked_to_stop()) {
        if (waitpid(zw_twins.nursery, &status, WNOHANG) != 0)
            return status == 0;
        zw_nap(ZW_MILLISECOND);
    }
    kill(zw_twins.nursery, SIGKILL);
    waitpid(zw_twins.nursery, NULL, 0);
    return false;
}

void zw_twins_judge(void) {
    if (!zw_twins.board || zw_twins.outcome)
        return;
    struct board *board = zw_twins.board;
    const char *changes = board->outcomes[PLAIN].changes.text;
    board->original_ns = zw_clock() - zw_twins.started;
    sem_post(&board->go);
    if (!await_nursery())
        zw_say("warning: --check did not test for writes outside entities, because %s",
               zw_driver_is_asked_to_stop()
                   ? "the run was stopped; give it an --end that it reaches"
                   : "the model does not run without its files and commit handlers");
    else if (board->differ)
        zw_exit(ZW_EXIT_FAILURE, "--check: the results depend on what handlers write to %s; %s",
                *changes ? changes : "memory outside their entities", ZW_OUTSIDE_ADVICE);
    else if (*changes)
        zw_say("note: handlers write to %s; --check found nothing printed that depends on it",
               changes);
    munmap(board, sizeof *board);
}
