#include "runtime/launcher/children.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

bool zw_has_children(void) {
    siginfo_t ignored;
    return waitid(P_ALL, 0, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0;
}

static bool is_child(pid_t pid) {
    siginfo_t ignored;
    return pid > 0 && waitid(P_PID, (id_t)pid, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0;
}

static bool is_among(pid_t pid, const zw_pids *pids) {
    for (size_t i = 0; pids && i < pids->count; i++)
        if (pids->at[i] == pid)
            return true;
    return false;
}

void zw_list_children(zw_pids *children, const zw_pids *spared) {
    DIR *processes = zw_has_children() ? opendir("/proc") : NULL;
    if (!processes)
        return;
    for (const struct dirent *entry; (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (is_child(pid) && !is_among(pid, spared))
            ZW_APPEND(*children, pid);
    }
    closedir(processes);
}

/* A generation at a time: a child's number cannot go to another process until it is reaped here. */
void zw_kill_descendants(const zw_pids *spared) {
    zw_pids children = {0};
    for (size_t killed = 1; killed > 0;) {
        children.count = killed = 0;
        zw_list_children(&children, spared);
        for (size_t i = 0; i < children.count; i++)
            if (kill(children.at[i], SIGKILL) == 0)
                children.at[killed++] = children.at[i];
        for (size_t i = 0; i < killed; i++)
            waitpid(children.at[i], NULL, 0);
    }
    free(children.at);
}
