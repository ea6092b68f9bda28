#include "core/support/work.h"

cfm_status cfm_work_claim(cfm_work *work, double bytes)
{
    work->bytes += bytes;
    if (work->bytes <= work->byte_limit)
        return CFM_OK;
    return cfm_fail(work->error, CFM_TOO_LARGE, "/grid/shape",
                    "this grid and its interfaces need over %.0f MB, and the limit is %.0f MB: use "
                    "a coarser grid, or interfaces of less area",
                    work->bytes / 1e6, work->byte_limit / 1e6);
}

cfm_status cfm_work_report(cfm_work *work, const char *stage, double fraction)
{
    if (!work->progress ||
        work->progress(work->user, stage, work->progress_from + work->progress_span * fraction))
        return CFM_OK;
    return cfm_fail(work->error, CFM_CANCELLED, "", "the solve was cancelled");
}

cfm_status cfm_work_fail_missing(cfm_work *work, const cfm_field *field, const double point[3],
                                 const char *where)
{
    const char *cure = cfm_field_get_traits(field)->sampled
                           ? "fill the gap in its samples, or extend their grid"
                           : "change the formula so that it is finite there";
    return cfm_fail(work->error, CFM_INVALID, cfm_field_place(field),
                    "this field has no finite value at %s, %s: %s",
                    cfm_format_point(work->problem->grid.dim, point).text, where, cure);
}
