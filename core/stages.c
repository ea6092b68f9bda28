#include "core/stages.h"

#include "core/schemes/cfm/diagnosis.h"
#include "core/schemes/cfm/fits/bridges.h"
#include "core/schemes/cfm/fits/sources.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <time.h>

double cfm_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The seconds since *mark, which moves to now. */
static double lap(double *mark)
{
    double then = *mark;
    *mark = cfm_clock();
    return *mark - then;
}

static cfm_status find_geometry(cfm_work *work, cfm_stages *stages)
{
    cfm_status status = cfm_work_report(work, "geometry", 0);
    if (!status)
        status = cfm_work_claim(work, 8.0 * (double)cfm_grid_nodes(&work->problem->grid));
    return status ? status : cfm_geometry_build(work, &stages->geometry);
}

/* Until the right side is built, the array for u holds the sources, if there are any. */
static cfm_status fit_corrections(cfm_work *work, cfm_stages *stages)
{
    double **sources = &stages->solution.u;
    cfm_status status = cfm_work_report(work, "correction", 0.15);
    if (!status)
        status = cfm_sources_at_nodes(work, &stages->geometry, sources);
    if (!status)
        status = cfm_corrections_build(work, &stages->geometry, *sources, &stages->corrections);
    if (!status)
        status = cfm_bridges_build(work, &stages->geometry.patches, &stages->corrections);
    if (!status)
        status = cfm_right_side_build(work, &stages->corrections, *sources, &stages->right_side);
    return status;
}

static cfm_status solve_system(cfm_work *work, cfm_direct_cache *cache, cfm_stages *stages)
{
    cfm_solution *solution = &stages->solution;
    cfm_status status = cfm_work_report(work, "linear", 0.35);
    if (status)
        return status;
    if (!solution->u)
        solution->u = cfm_allocate(cfm_grid_nodes(&work->problem->grid), sizeof(double));
    if (!solution->u)
        return cfm_fail_memory(work->error);
    status = cfm_system_solve(work, cache, &stages->corrections, &stages->right_side, solution);
    cfm_right_side_release(&stages->right_side);
    stages->right_side = (cfm_right_side){0};
    return status;
}

cfm_status cfm_stages_run(cfm_work *work, cfm_direct_cache *cache, cfm_stages *stages)
{
    *stages = (cfm_stages){0};
    double mark = cfm_clock();
    cfm_status status = find_geometry(work, stages);
    stages->geometry_seconds = lap(&mark);
    if (!status)
        status = fit_corrections(work, stages);
    stages->correction_seconds = lap(&mark);
    if (!status)
        status = solve_system(work, cache, stages);
    stages->linear_seconds = lap(&mark);
    if (status)
        return status;

    status = cfm_corrections_finish(work, &stages->corrections, stages->solution.u);
    stages->correction_seconds += lap(&mark);
    if (!status)
        cfm_diagnose(work, &stages->corrections, &stages->solution);
    return status;
}

void cfm_stages_release(cfm_stages *stages)
{
    free(stages->solution.u);
    cfm_right_side_release(&stages->right_side);
    cfm_corrections_release(&stages->corrections);
    cfm_geometry_release(&stages->geometry);
}
