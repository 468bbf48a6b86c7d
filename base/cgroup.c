/* /proc/self/cgroup names this process's group in each hierarchy, and /proc/self/mountinfo says
 * which part of a hierarchy is mounted where. */
#include "base/cgroup.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/basics.h"

struct group {
    char path[3 * PATH_MAX];
    size_t top; /* the length of the mount point's path */
    bool is_v1;
};

static FILE *open_in(const char *folder, const char *name) {
    char path[4 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return fopen(path, "re");
}

/* Whether a list with commas has this word. */
static bool lists(const char *list, const char *word) {
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        if (length == strlen(word) && strncmp(list, word, length) == 0)
            return true;
    }
    return false;
}

/* Lines are NUMBER:CONTROLLERS:PATH. Version 2 lists no controllers, and has those that no
 * hierarchy of version 1 has. */
static bool find_name(const char *root, const char *controller, char name[PATH_MAX], bool *is_v1) {
    FILE *file = open_in(root, "proc/self/cgroup");
    if (!file)
        return false;
    bool found = *is_v1 = false;
    for (char line[PATH_MAX]; !*is_v1 && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":"), *path = strsep(&rest, "\n");
        if (!path || (*controllers && !lists(controllers, controller)))
            continue;
        snprintf(name, PATH_MAX, "%s", path);
        *is_v1 = *controllers != '\0';
        found = true;
    }
    fclose(file);
    return found;
}

/* A space in a path is written as \040. */
static char *unescape(char *path) {
    char *to = path;
    for (const char *from = path; *from; to++) {
        if (*from == '\\' && strspn(from + 1, "01234567") >= 3) {
            *to = (char)((from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0'));
            from += 4;
        } else {
            *to = *from++;
        }
    }
    *to = '\0';
    return path;
}

/* Lines are ID PARENT DEVICE PART MOUNT-POINT ... - TYPE SOURCE OPTIONS. */
static void try_mount(char *line, const char *root, const char *controller, const char *name,
                      struct group *group) {
    char part[PATH_MAX], point[PATH_MAX], type[16], options[256];
    const char *dash = strstr(line, " - ");
    if (!dash || sscanf(dash, " - %15s %*s %255s", type, options) != 2 ||
        strcmp(type, group->is_v1 ? "cgroup" : "cgroup2") != 0 ||
        (group->is_v1 && !lists(options, controller)) ||
        sscanf(line, "%*s %*s %*s %4095s %4095s", part, point) != 2)
        return;
    size_t length = strcmp(unescape(part), "/") == 0 ? 0 : strlen(part);
    bool within = strncmp(name, part, length) == 0 && (name[length] == '/' || !name[length]);
    if (!within && group->top)
        return;
    /* A container may be shown only its own group, under a name that it cannot see. */
    group->top = strlen(root) + strlen(unescape(point));
    snprintf(group->path, sizeof group->path, "%s%s%s", root, point, within ? name + length : "");
}

static bool find_group(const char *root, const char *controller, struct group *group) {
    char name[PATH_MAX], *line = NULL;
    FILE *file = find_name(root, controller, name, &group->is_v1)
                     ? open_in(root, "proc/self/mountinfo")
                     : NULL;
    if (!file)
        return false;
    group->top = 0;
    for (size_t room = 0; getline(&line, &room, file) > 0;)
        try_mount(line, root, controller, name, group);
    free(line);
    fclose(file);
    return group->top > 0;
}

static bool go_up(struct group *group) {
    char *last = strrchr(group->path + group->top, '/');
    if (last)
        *last = '\0';
    return last != NULL;
}

/* The file's first or second number; 0 if that is missing, "max" or negative. */
static uint64_t number_in(const struct group *group, const char *name, bool second) {
    FILE *file = open_in(group->path, name);
    if (!file)
        return 0;
    char line[64] = "";
    const char *text = fgets(line, sizeof line, file) ? line : "";
    fclose(file);
    long long number = strtoll(text + (second ? strcspn(text, " ") : 0), NULL, 10);
    return number > 0 ? (uint64_t)number : 0;
}

struct zw_memory_limit zw_cgroup_memory(const char *root) {
    struct zw_memory_limit limit = {UINT64_MAX, 0};
    struct group group;
    for (bool more = find_group(root, "memory", &group); more; more = go_up(&group)) {
        uint64_t bytes =
            number_in(&group, group.is_v1 ? "memory.limit_in_bytes" : "memory.max", false);
        struct stat status;
        /* Of equal limits the highest group's counts, since the most processes share it. */
        if (bytes && bytes <= limit.bytes && stat(group.path, &status) == 0)
            limit = (struct zw_memory_limit){bytes, status.st_ino};
    }
    return limit;
}

uint64_t zw_cgroup_cores(const char *root) {
    uint64_t cores = UINT64_MAX;
    struct group group;
    for (bool more = find_group(root, "cpu", &group); more; more = go_up(&group)) {
        uint64_t quota = number_in(&group, group.is_v1 ? "cpu.cfs_quota_us" : "cpu.max", false);
        uint64_t period =
            number_in(&group, group.is_v1 ? "cpu.cfs_period_us" : "cpu.max", !group.is_v1);
        if (quota && period)
            cores = ZW_MIN(cores, ZW_MAX(quota / period, 1));
    }
    return cores;
}
