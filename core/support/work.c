#include "core/support/work.h"

#include <math.h>
#include <time.h>

double cfm_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

cfm_status cfm_work_claim(cfm_work *work, double bytes)
{
    work->bytes += bytes;
    if (work->bytes <= work->byte_limit)
        return CFM_OK;
    return cfm_fail(
        work->error, CFM_TOO_LARGE, "/grid/shape",
        "this grid and its interfaces need at least %.0f MB, and the limit is %.0f MB: use "
        "a coarser grid, or interfaces of less area",
        ceil(work->bytes / 1e6), floor(work->byte_limit / 1e6));
}

cfm_status cfm_work_report(cfm_work *work, const char *stage, double fraction)
{
    if (!work->progress ||
        work->progress(work->user, stage, work->progress_from + work->progress_span * fraction))
        return CFM_OK;
    return cfm_fail(work->error, CFM_CANCELLED, "", "the solve was cancelled");
}
