#include "runtime/launcher/compare.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/launcher/keeper.h"
#include "runtime/launcher/verdict.h"

/* A file that either run wrote. */
struct written {
    char *path;
    off_t kept;        /* bytes of it that were there before and stay, or -1 if it is new */
    off_t start, size; /* of the first run's version among the copies; size is -1 if it left none */
};

struct run {
    FILE *output, *errors, *list;
    int status;
};

typedef ZW_VECTOR(struct written) written_files;

/* It has no name, so nothing is left behind. */
static FILE *scratch_file(void) {
    const char *folder = getenv("TMPDIR");
    char *path = zw_word("%s/zwrun-XXXXXX", folder && *folder ? folder : "/tmp");
    int descriptor = mkostemp(path, O_CLOEXEC | O_APPEND);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "a+");
    if (!file)
        zw_die("--compare: cannot make %s: %s; set TMPDIR", path, strerror(errno));
    unlink(path);
    free(path);
    return file;
}

static _Noreturn void become_job(struct zw_plan plan, uint32_t lps, const struct run *run) {
    zw_words words = {0};
    for (char **word = plan.programs.at->words; *word; word++)
        ZW_APPEND(words, *word);
    ZW_APPEND(words, "--ZerowarpQuiet=1");
    ZW_APPEND(words, NULL);
    *plan.programs.at = (struct zw_program){words.at, lps};
    plan.lps = lps;
    setenv("ZW_NS3_WRITTEN", zw_word("/proc/self/fd/%d", dup(fileno(run->list))), 1);
    dup2(fileno(run->output), STDOUT_FILENO);
    dup2(fileno(run->errors), STDERR_FILENO);
    exit(zw_front_run(&plan));
}

static struct run run_on(const struct zw_plan *plan, uint32_t lps) {
    struct run run = {scratch_file(), scratch_file(), scratch_file(), 0};
    pid_t parent = getpid(), child = fork();
    if (child < 0)
        zw_die("cannot start a process: %s; check ulimit -u", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != parent)
            _exit(ZW_EXIT_FAILURE);
        become_job(*plan, lps, &run);
    }
    while (waitpid(child, &run.status, 0) < 0 && errno == EINTR)
        continue;
    run.status = zw_shell_status(run.status);
    return run;
}

/* Both runs must read the same, and only a file can be read twice. */
static void rewind_input(off_t position) {
    if (position >= 0 && lseek(STDIN_FILENO, position, SEEK_SET) >= 0)
        return;
    if (!freopen("/dev/null", "r", stdin))
        zw_die("--compare: cannot open /dev/null: %s", strerror(errno));
}

static void copy(FILE *from, FILE *to) {
    char block[65536];
    rewind(from);
    for (size_t size; (size = fread(block, 1, sizeof block, from)) > 0;)
        fwrite(block, 1, size, to);
    if (ferror(from) || fflush(to) != 0 || ferror(to))
        zw_die("--compare: cannot copy what the script wrote: %s", strerror(errno));
}

/* Null for what is gone, or is no plain file. */
static FILE *open_plain(const char *path) {
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISREG(facts.st_mode) ? fopen(path, "re") : NULL;
}

/* Adds the files of a run's list that are not yet known. Each entry is "KEPT PATH" and a NUL. */
static void read_list(FILE *list, written_files *files) {
    char *entry = NULL;
    size_t room = 0;
    rewind(list);
    while (getdelim(&entry, &room, '\0', list) > 0) {
        char *space;
        off_t kept = strtoll(entry, &space, 10);
        /* One file may be listed under several names, and the standard streams under any. */
        char *path = realpath(space + 1, NULL);
        size_t i = 0;
        while (path && i < files->count && strcmp(files->at[i].path, path) != 0)
            i++;
        if (path && i == files->count && strncmp(space + 1, "/dev/std", strlen("/dev/std")) != 0)
            ZW_APPEND(*files, (struct written){path, kept, 0, -1});
        else
            free(path);
    }
    free(entry);
}

static void set_aside(struct written *file, FILE *copies) {
    FILE *original = open_plain(file->path);
    if (!original)
        return;
    file->start = ftello(copies);
    copy(original, copies);
    file->size = ftello(copies) - file->start;
    fclose(original);
    if ((file->kept < 0 ? unlink(file->path) : truncate(file->path, file->kept)) != 0)
        zw_die("--compare: cannot put %s back as it was: %s", file->path, strerror(errno));
}

/* Compares `size` bytes of `first`, from `start`, with all of `second`. */
static bool differs(const char *name, FILE *first, off_t start, off_t size, FILE *second) {
    uint64_t line = 1;
    fseeko(first, start, SEEK_SET);
    rewind(second);
    for (off_t at = 0; at <= size; at++) {
        int letter = at < size ? getc_unlocked(first) : EOF;
        if (letter != getc_unlocked(second)) {
            fprintf(stderr, "zwrun: %s differs at byte %jd, line %" PRIu64 "\n", name,
                    (intmax_t)at + 1, line);
            return true;
        }
        line += letter == '\n';
    }
    return false;
}

static bool stream_differs(const char *name, FILE *first, FILE *second) {
    fseeko(first, 0, SEEK_END);
    return differs(name, first, 0, ftello(first), second);
}

static bool file_differs(const struct written *file, FILE *copies) {
    FILE *second = open_plain(file->path);
    if ((file->size < 0) != !second)
        fprintf(stderr, "zwrun: only the run on %s left %s\n", second ? "several LPs" : "1 LP",
                file->path);
    if (!second)
        return file->size >= 0;
    bool different = file->size < 0 || differs(file->path, copies, file->start, file->size, second);
    fclose(second);
    return different;
}

/* The adapter's notes, such as that it used one LP, are no part of what the script wrote. */
static FILE *without_notes(FILE *errors) {
    FILE *rest = scratch_file();
    char *line = NULL;
    size_t room = 0;
    rewind(errors);
    for (ssize_t size; (size = getline(&line, &room, errors)) > 0;) {
        bool is_note = strstr(line, ": Zerowarp notes: ");
        fwrite(line, 1, is_note ? 0 : (size_t)size, rest);
    }
    free(line);
    return rest;
}

int zw_compare_runs(const struct zw_plan *plan) {
    if (plan->hosts.count || plan->lps < 2)
        zw_exit(ZW_EXIT_USAGE, "--compare needs at least 2 LPs, on this host");
    signal(SIGCHLD, SIG_DFL); /* if it is ignored, exit statuses are lost */
    off_t input = isatty(STDIN_FILENO) ? -1 : lseek(STDIN_FILENO, 0, SEEK_CUR);
    rewind_input(input);
    struct run one = run_on(plan, 1);
    if (one.status != 0) {
        copy(one.output, stdout);
        copy(one.errors, stderr);
        zw_exit(one.status, "the run on 1 LP failed, so there is nothing to compare");
    }
    static written_files files;
    FILE *copies = scratch_file();
    read_list(one.list, &files);
    for (size_t i = 0; i < files.count; i++)
        set_aside(&files.at[i], copies);

    rewind_input(input);
    struct run many = run_on(plan, plan->lps);
    copy(many.output, stdout);
    copy(many.errors, stderr);
    if (many.status != 0)
        zw_exit(many.status, "the run on %u LPs failed, and the run on 1 LP did not", plan->lps);
    read_list(many.list, &files);
    size_t different = stream_differs("standard output", one.output, many.output);
    different +=
        stream_differs("standard error", without_notes(one.errors), without_notes(many.errors));
    for (size_t i = 0; i < files.count; i++)
        different += file_differs(&files.at[i], copies);
    if (different)
        zw_exit(ZW_EXIT_FAILURE, "1 LP and %u LPs wrote different things", plan->lps);
    fprintf(stderr, "zwrun: 1 LP and %u LPs wrote the same: both standard streams and %zu file%s\n",
            plan->lps, files.count, files.count == 1 ? "" : "s");
    return 0;
}
