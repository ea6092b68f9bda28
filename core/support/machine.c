#include "core/support/machine.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* The number at `position` in a file's first line. Infinity stands for no limit: a missing file,
 * "max" or -1. */
static double read_limit(const char *folder, const char *name, int position)
{
    char path[PATH_MAX + 32];
    char line[256] = "";
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    char *cursor = fgets(line, sizeof line, file);
    fclose(file);
    double value = 0;
    for (int i = 0; cursor && i <= position; i++)
        value = strtod(cursor, &cursor);
    return value > 0 ? value : INFINITY;
}

static void apply_group(const char *folder, cfm_machine *size)
{
    double quota =
        fmin(read_limit(folder, "cpu.max", 0), read_limit(folder, "cpu.cfs_quota_us", 0));
    double period =
        fmin(read_limit(folder, "cpu.max", 1), read_limit(folder, "cpu.cfs_period_us", 0));
    if (isfinite(quota) && isfinite(period))
        size->cores = fmin(size->cores, ceil(quota / period));
    size->bytes = fmin(size->bytes, read_limit(folder, "memory.max", 0));
    /* Beyond this one the kernel kills nothing, but slows the group to a crawl. */
    size->bytes = fmin(size->bytes, read_limit(folder, "memory.high", 0));
    size->bytes = fmin(size->bytes, read_limit(folder, "memory.limit_in_bytes", 0));
}

/* A line of /proc/self/cgroup is "number:controllers:path". Every ancestor's limit binds too, and
 * a container may see only the last of them, as the root. */
static void apply_hierarchy(const char *root, char *line, cfm_machine *size)
{
    char folder[PATH_MAX];
    strsep(&line, ":");
    const char *controllers = strsep(&line, ":");
    const char *group = strsep(&line, "\n");
    if (!group)
        return;
    int top = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s", root, controllers);
    if (top < 0 || (size_t)top >= sizeof folder)
        return;
    snprintf(folder + top, sizeof folder - (size_t)top, "%s", group);
    for (char *end = strchr(folder, '\0'); end; end = strrchr(folder + top, '/')) {
        *end = '\0';
        apply_group(folder, size);
    }
}

static double soft_limit(int resource)
{
    struct rlimit limit;
    bool is_set = getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return is_set ? (double)limit.rlim_cur : INFINITY;
}

double cfm_machine_address_space(void)
{
    return fmin(soft_limit(RLIMIT_AS), soft_limit(RLIMIT_DATA));
}

cfm_machine cfm_machine_measure(const char *root)
{
    cpu_set_t allowed;
    bool has_mask = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    cfm_machine size = {.cores =
                            has_mask ? CPU_COUNT(&allowed) : (double)sysconf(_SC_NPROCESSORS_ONLN),
                        .bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE)};
    size.bytes = fmin(size.bytes, cfm_machine_address_space());
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    if (!groups)
        return size;
    while (fgets(line, sizeof line, groups))
        apply_hierarchy(root, line, &size);
    fclose(groups);
    return size;
}

double cfm_machine_private_bytes(pid_t process)
{
    char folder[32];
    snprintf(folder, sizeof folder, "/proc/%d", (int)process);
    double pages = read_limit(folder, "statm", 1) - read_limit(folder, "statm", 2);
    return isfinite(pages) ? pages * (double)sysconf(_SC_PAGESIZE) : 0;
}
