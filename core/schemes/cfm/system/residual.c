#include "core/schemes/cfm/system/residual.h"

#include "core/support/memory.h"

#include <stdlib.h>

/* A direct solve leaves a residual of a few roundings; far more means that something broke. */
#define LARGEST_RESIDUAL 1e-9

enum { GRAINS_IN_A_TASK = 16 };

typedef struct {
    _Alignas(64) double residual;
    double right, least, greatest;
    double poison; /* NaN once any residual is not finite */
} extremes;

typedef struct {
    const cfm_right_side *right_side;
    cfm_parts parts;
    const double *u;
    double defect;
    double *lines; /* two for each thread */
    size_t stride;
    extremes *largest; /* one for each thread */
} checking;

CFM_KERNEL static void compare(const double *left, const double *right, const double *u,
                               double defect, int count, extremes *seen)
{
    double residual = seen->residual;
    double size = seen->right;
    double least = seen->least;
    double greatest = seen->greatest;
    double poison = seen->poison;
#pragma omp simd reduction(max : residual, size, greatest) reduction(min : least) reduction(+ : poison)
    for (int i = 0; i < count; i++) {
        double gap = fabs(left[i] - right[i] + defect);
        residual = cfm_max(gap, residual);
        size = cfm_max(fabs(right[i]), size);
        least = cfm_min(u[i], least);
        greatest = cfm_max(u[i], greatest);
        poison += gap * 0;
    }
    *seen = (extremes){residual, size, least, greatest, poison};
}

static void check_line(const checking *job, size_t line, double *left, extremes *seen)
{
    const cfm_stencils *stencils = job->right_side->stencils;
    const cfm_zones *zones = &stencils->atlas->zones;
    cfm_span span = cfm_laplacian_span(&stencils->laplacian, zones->grid.dim - 1);
    size_t first = line * (size_t)cfm_grid_line_length(&zones->grid);
    double *right = left + job->stride;
    int applied = -1;
    cfm_right_side_line(job->right_side, job->parts, line, right);
    for (int j = span.first, end = 0; j < span.first + span.count; j = end) {
        int zone = zones->of_node[first + (size_t)j];
        int family = stencils->media->zones[zone].family;
        end = cfm_clamp(cfm_zones_run_end(zones, line, j), 0, span.first + span.count);
        if (!cfm_material_is_solved(&zones->items[zone].material))
            continue;
        if (family != applied) {
            cfm_laplacian laplacian = cfm_family_laplacian(stencils, applied = family);
            cfm_laplacian_apply_line(&laplacian, job->u, line, left);
        }
        compare(left + j, right + j, job->u + first + j, job->defect, end - j, seen);
    }
}

static void check_lines(void *shared, size_t begin, size_t end, int thread)
{
    const checking *job = shared;
    const cfm_laplacian *laplacian = &job->right_side->stencils->laplacian;
    for (size_t line = begin; line < end; line++) {
        int index[3];
        cfm_grid_line_index(&laplacian->grid, line, 1, index);
        if (cfm_laplacian_is_unknown(laplacian, index))
            check_line(job, line, job->lines + 2 * (size_t)thread * job->stride,
                       &job->largest[thread]);
    }
}

static bool find_extremes(cfm_pool *pool, checking job, extremes *all)
{
    const cfm_grid *grid = &job.right_side->stencils->laplacian.grid;
    size_t threads = (size_t)cfm_pool_threads(pool);
    job.stride = (size_t)cfm_padded(cfm_grid_line_length(grid));
    job.lines = cfm_allocate(2 * threads, job.stride * sizeof(double));
    job.largest = cfm_allocate(threads, sizeof(extremes));
    *all = (extremes){.least = INFINITY, .greatest = -INFINITY};
    bool ready = job.lines && job.largest;
    for (size_t t = 0; ready && t < threads; t++)
        job.largest[t] = *all;
    if (ready)
        cfm_pool_run(pool, cfm_grid_lines(grid), GRAINS_IN_A_TASK * cfm_grid_line_grain(grid),
                     check_lines, &job);
    for (size_t t = 0; ready && t < threads; t++) {
        const extremes *own = &job.largest[t];
        *all = (extremes){fmax(all->residual, own->residual), fmax(all->right, own->right),
                          fmin(all->least, own->least), fmax(all->greatest, own->greatest),
                          all->poison + own->poison};
    }
    free(job.lines);
    free(job.largest);
    return ready;
}

static double largest_diagonal(const cfm_stencils *stencils)
{
    double largest = 0;
    for (int family = 0; family < stencils->media->family_count; family++) {
        double row[CFM_NEIGHBOURS];
        cfm_laplacian laplacian = cfm_family_laplacian(stencils, family);
        cfm_laplacian_row(&laplacian, (int[3]){1, 1, laplacian.grid.dim - 2}, row);
        largest = fmax(largest, fabs(row[CFM_SELF]));
    }
    return largest;
}

cfm_status cfm_residual_check(cfm_work *work, const cfm_right_side *right_side, cfm_parts parts,
                              const double *u, double defect, double range[2], double *residual)
{
    const cfm_zones *zones = &right_side->stencils->atlas->zones;
    extremes all;
    if (!find_extremes(work->pool, (checking){right_side, parts, u, .defect = defect}, &all))
        return cfm_fail_memory(work->error);
    bool counts = all.least > all.greatest ||
                  cfm_material_is_solved(&zones->items[zones->of_node[0]].material);
    range[0] = counts ? fmin(all.least, u[0]) : all.least;
    range[1] = counts ? fmax(all.greatest, u[0]) : all.greatest;
    double size =
        all.right + 2 * largest_diagonal(right_side->stencils) * fmax(-range[0], range[1]);
    double found = (size > 0 ? all.residual / size : 0) + all.poison;
    if (!isfinite(found))
        return cfm_fail(work->error, CFM_INVALID, "",
                        "the solution overflows: choose units in which the data are smaller");
    if (found > LARGEST_RESIDUAL)
        return cfm_fail(work->error, CFM_NOT_CONVERGED, "/solver/linear",
                        "the linear solve left a relative residual of %.2g", found);
    *residual = fmax(*residual, found);
    return CFM_OK;
}
