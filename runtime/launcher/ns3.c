#include "runtime/launcher/ns3.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ADAPTER "libzerowarp-ns3.so.0"

struct zw_ns3_request *zw_ns3_request(void) {
    static struct zw_ns3_request request;
    return &request;
}

/* Where it is installed, or else built, in relation to zwrun. */
static char *find_adapter(void) {
    static const char *const folders[] = {ZW_BINDIR_TO_LIBDIR, "../adapters/ns3"};
    char *own = realpath("/proc/self/exe", NULL), *found = NULL;
    for (size_t i = 0; own && !found && i < sizeof folders / sizeof *folders; i++) {
        char *path = zw_word("%.*s/%s/" ADAPTER, (int)(strrchr(own, '/') - own), own, folders[i]);
        found = realpath(path, NULL);
        free(path);
    }
    free(own);
    if (!found)
        zw_exit(ZW_EXIT_USAGE, "--ns3: cannot find " ADAPTER "; Zerowarp has it when it is built "
                               "with ns-3 " ZW_NS3_VERSION " and a C++ compiler installed");
    return found;
}

/* As execvp finds it. Returns -1 if it would not. */
static int open_program(const char *name) {
    const char *search = getenv("PATH");
    if (strchr(name, '/'))
        return access(name, X_OK) == 0 ? open(name, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    char *list = zw_word("%s", search ? search : "/bin:/usr/bin");
    int file = -1;
    for (char *rest = list; rest && file < 0;) {
        char *folder = strsep(&rest, ":"), *path = zw_word("%s/%s", *folder ? folder : ".", name);
        file = open_program(path);
        free(path);
    }
    free(list);
    return file;
}

static bool read_at(int file, void *into, size_t size, uint64_t offset) {
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

/* Copies the name of a library of ns-3's that the program needs: the core, if it names that. */
static void find_ns3_library(int file, char name[static NAME_MAX + 1]) {
    ElfW(Ehdr) header;
    ElfW(Shdr) section = {0}, strings;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return;
    for (uint64_t i = 0; i < header.e_shnum && section.sh_type != SHT_DYNAMIC; i++)
        if (!read_at(file, &section, sizeof section, header.e_shoff + i * sizeof section))
            return;
    if (section.sh_type != SHT_DYNAMIC ||
        !read_at(file, &strings, sizeof strings, header.e_shoff + section.sh_link * sizeof section))
        return;
    ElfW(Dyn) entry;
    for (uint64_t at = section.sh_offset;
         read_at(file, &entry, sizeof entry, at) && entry.d_tag != DT_NULL; at += sizeof entry) {
        char needed[NAME_MAX + 1] = "";
        if (entry.d_tag == DT_NEEDED &&
            pread(file, needed, NAME_MAX, (off_t)(strings.sh_offset + entry.d_un.d_val)) > 0 &&
            strncmp(needed, "libns3", strlen("libns3")) == 0 && !strstr(name, "-core"))
            memcpy(name, needed, sizeof needed);
    }
}

/* With another ns-3 beside the adapter's, the program could crash before the adapter can speak. */
static void check_program(const char *program) {
    int file = open_program(program);
    if (file < 0)
        return; /* starting it will say why */
    char library[NAME_MAX + 1] = "";
    find_ns3_library(file, library);
    close(file);
    if (!*library)
        zw_exit(ZW_EXIT_USAGE,
                "--ns3: '%s' is not a program that links ns-3's shared libraries; name the "
                "compiled script itself, and give any wrapper to --wrap",
                program);
    const char *version = strstr(library, ".so");
    if (!version || strcmp(version, strstr(ZW_NS3_CORE, ".so")) != 0)
        zw_exit(ZW_EXIT_USAGE,
                "--ns3: '%s' links %s, but the adapter works only with ns-3 " ZW_NS3_VERSION
                " as " ZW_NS3_CORE,
                program, library);
}

static char *prepended(const char *name, const char *entry) {
    const char *old = getenv(name);
    return zw_word("%s=%s%s%s", name, entry, old && *old ? ":" : "", old ? old : "");
}

void zw_ns3_prepare(struct zw_plan *plan) {
    if (plan->programs.count > 1)
        zw_exit(ZW_EXIT_USAGE, "--ns3 runs one program, on every LP");
    struct zw_program *program = plan->programs.at;
    char *adapter = find_adapter();
    check_program(program->words[0]);
    if (strchr(adapter, ':'))
        zw_exit(ZW_EXIT_USAGE, "--ns3: cannot preload %s, whose path has a colon", adapter);

    static zw_words words;
    ZW_APPEND(words, "env");
    /* A space would end a path in LD_PRELOAD, though not in the search path. */
    ZW_APPEND(words, prepended("LD_PRELOAD", strchr(adapter, ' ') ? ADAPTER : adapter));
    if (strchr(adapter, ' ')) {
        *strrchr(adapter, '/') = '\0';
        ZW_APPEND(words, prepended("LD_LIBRARY_PATH", adapter));
    }
    free(adapter);
    if (!plan->hosts.count) {
        for (size_t i = 1; i < words.count; i++)
            putenv(words.at[i]);
        return;
    }
    /* mpiexec itself must not have it, and may not pass it on. */
    if (strchr(program->words[0], '='))
        zw_exit(ZW_EXIT_USAGE, "--ns3 with --hosts cannot run a program whose path has an =");
    for (char **word = program->words; *word; word++)
        ZW_APPEND(words, *word);
    ZW_APPEND(words, NULL);
    program->words = words.at;
}
