/* Control groups as batch systems and containers lay them out, in a folder that stands for /. */
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cgroup.h"
#include "unit.h"

#define V2_MOUNT "30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"

static char root[64];

static int make_root(void **state) {
    (void)state;
    snprintf(root, sizeof root, "/tmp/zerowarp-cgroup-XXXXXX");
    return mkdtemp(root) == NULL;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static int remove_root(void **state) {
    (void)state;
    return nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *name, const char *text) {
    char path[256];
    snprintf(path, sizeof path, "%s%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void assert_limits(uint64_t bytes, uint64_t cores) {
    assert_int_equal(zw_cgroup_memory(root).bytes, bytes);
    assert_int_equal(zw_cgroup_cores(root), cores);
}

UNIT(a_job_under_version_1) {
    put("/proc/self/cgroup", "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n"
                             "3:cpu,cpuacct:/slurm/job_7\n0::/elsewhere\n");
    put("/proc/self/mountinfo",
        "31 20 0:27 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
        "32 20 0:28 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
        "33 20 0:29 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
        "34 20 0:30 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n");
    put("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
    put("/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "5000\n");
    put("/sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "8000\n");
    put("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    put("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    put("/sys/fs/cgroup/cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us", "350000\n");
    put("/sys/fs/cgroup/cpu,cpuacct/slurm/job_7/cpu.cfs_period_us", "100000\n");
    assert_limits(5000, 3);
}

UNIT(nested_groups_under_version_2) {
    put("/proc/self/cgroup", "0::/pods/pod/task\n");
    put("/proc/self/mountinfo", V2_MOUNT);
    put("/sys/fs/cgroup/pods/cpu.max", "800000 100000\n");
    put("/sys/fs/cgroup/pods/pod/cpu.max", "100000 50000\n");
    put("/sys/fs/cgroup/pods/pod/memory.max", "7000\n");
    put("/sys/fs/cgroup/pods/pod/task/cpu.max", "max 100000\n");
    put("/sys/fs/cgroup/pods/pod/task/memory.max", "max\n");
    assert_limits(7000, 2);
    uint64_t group = zw_cgroup_memory(root).group;
    put("/proc/self/cgroup", "0::/pods/pod/other\n");
    put("/sys/fs/cgroup/pods/pod/other/memory.max", "7000\n");
    assert_int_equal(zw_cgroup_memory(root).group, group);
    put("/sys/fs/cgroup/pods/pod/other/memory.max", "6000\n");
    assert_int_not_equal(zw_cgroup_memory(root).group, group);
}

UNIT(a_container_that_sees_only_its_own_group) {
    put("/proc/self/cgroup", "0::/\n");
    put("/proc/self/mountinfo", V2_MOUNT);
    put("/sys/fs/cgroup/cpu.max", "50000 100000\n");
    put("/sys/fs/cgroup/memory.max", "4000\n");
    assert_limits(4000, 1);
}

UNIT(a_part_of_the_hierarchy_mounted_at_an_odd_place) {
    put("/proc/self/cgroup", "4:memory:/docker/abc/inner\n");
    put("/proc/self/mountinfo", "33 20 0:29 /docker/abc /my\\040groups ro - cgroup none rw,memory\n"
                                "34 20 0:29 /docker/ab /wrong ro - cgroup none rw,memory\n");
    put("/my groups/memory.limit_in_bytes", "3000\n");
    put("/my groups/inner/memory.limit_in_bytes", "2000\n");
    put("/wrong/memory.limit_in_bytes", "1000\n");
    assert_limits(2000, UINT64_MAX);
}

UNIT(files_that_are_missing_or_make_no_sense) {
    assert_limits(UINT64_MAX, UINT64_MAX);
    put("/proc/self/cgroup", "nonsense\n:\n0::/a\n");
    put("/proc/self/mountinfo", "\n - \n - cgroup2 a b\n" V2_MOUNT);
    put("/sys/fs/cgroup/a/cpu.max", "100000\n");
    put("/sys/fs/cgroup/a/memory.max", "");
    assert_limits(UINT64_MAX, UINT64_MAX);
}

#define IN_ROOT(test) cmocka_unit_test_setup_teardown(test, make_root, remove_root)

int main(void) {
    const struct CMUnitTest tests[] = {IN_ROOT(a_job_under_version_1),
                                       IN_ROOT(nested_groups_under_version_2),
                                       IN_ROOT(a_container_that_sees_only_its_own_group),
                                       IN_ROOT(a_part_of_the_hierarchy_mounted_at_an_odd_place),
                                       IN_ROOT(files_that_are_missing_or_make_no_sense)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
