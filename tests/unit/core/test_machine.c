/* Containers' limits, read from imitations of /proc and /sys. */
#include "core/support/machine.h"

#include "tests/unit/testing.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about, (void)kind, (void)place;
    return remove(path);
}

static void write_file(const char *root, const char *name, const char *text)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

/* `files` holds names and texts in turn, and ends with NULL. */
static cfm_machine measure_with(const char *const *files)
{
    char root[] = "/tmp/cfm-machine-XXXXXX";
    assert_non_null(mkdtemp(root));
    for (; *files; files += 2)
        write_file(root, files[0], files[1]);
    cfm_machine size = cfm_machine_measure(root);
    assert_int_equal(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    return size;
}

static void the_tightest_ancestor_binds_in_version_2(void **state)
{
    (void)state;
    cfm_machine size = measure_with(
        (const char *[]){"proc/self/cgroup", "0::/pod/box\n", "sys/fs/cgroup/pod/memory.max",
                         "5000000\n", "sys/fs/cgroup/pod/box/memory.max", "max\n",
                         "sys/fs/cgroup/pod/box/cpu.max", "50000 100000\n", NULL});
    assert_int_equal(size.bytes, 5000000);
    assert_int_equal(size.cores, 1);
}

static void the_limit_that_throttles_binds_too(void **state)
{
    (void)state;
    cfm_machine size = measure_with(
        (const char *[]){"proc/self/cgroup", "0::/box\n", "sys/fs/cgroup/box/memory.max",
                         "5000000\n", "sys/fs/cgroup/box/memory.high", "4000000\n", NULL});
    assert_int_equal(size.bytes, 4000000);
}

static void a_container_sees_its_group_as_the_root_in_version_1(void **state)
{
    (void)state;
    cfm_machine size = measure_with(
        (const char *[]){"proc/self/cgroup", "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n",
                         "sys/fs/cgroup/memory/memory.limit_in_bytes", "7000000\n",
                         "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "100000\n",
                         "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n", NULL});
    assert_int_equal(size.bytes, 7000000);
    assert_int_equal(size.cores, 1);
}

static void no_limit_means_the_whole_machine(void **state)
{
    (void)state;
    cfm_machine whole = measure_with((const char *[]){NULL});
    cfm_machine size =
        measure_with((const char *[]){"proc/self/cgroup", "0::/\n", "sys/fs/cgroup/cpu.max",
                                      "max 100000\n", "sys/fs/cgroup/memory.max", "max\n", NULL});
    assert_true(whole.cores >= 1 && size.cores == whole.cores && size.bytes == whole.bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_tightest_ancestor_binds_in_version_2),
        cmocka_unit_test(the_limit_that_throttles_binds_too),
        cmocka_unit_test(a_container_sees_its_group_as_the_root_in_version_1),
        cmocka_unit_test(no_limit_means_the_whole_machine),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
