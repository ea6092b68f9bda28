#include "core/schemes/cfm/system/right_side.h"

#include "core/schemes/cfm/system/smoothing.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

cfm_status cfm_right_side_build(cfm_work *work, const cfm_stencils *stencils,
                                const cfm_corrections *corrections, const double *sources,
                                cfm_right_side *right_side)
{
    const cfm_atlas *atlas = corrections->atlas;
    *right_side = (cfm_right_side){.stencils = stencils};
    cfm_status status = cfm_walls_build(work, atlas, &stencils->laplacian, &right_side->walls);
    if (status || !sources)
        return status;
    right_side->sources = cfm_allocate(cfm_grid_nodes(&atlas->zones.grid), sizeof(double));
    if (!right_side->sources)
        return cfm_fail_memory(work->error);
    cfm_smooth_sources(work->pool, &stencils->laplacian, corrections, sources, right_side->sources);
    return CFM_OK;
}

void cfm_right_side_release(cfm_right_side *right_side)
{
    free(right_side->sources);
    cfm_walls_release(&right_side->walls);
}

void cfm_right_side_line(const cfm_right_side *right_side, cfm_parts parts, size_t line,
                         double *out)
{
    const cfm_grid *grid = &right_side->stencils->laplacian.grid;
    const cfm_table *band = &right_side->stencils->atlas->band.table;
    const cfm_patches *patches = &right_side->stencils->atlas->patches;
    size_t length = (size_t)cfm_grid_line_length(grid);
    if (parts.data && right_side->sources)
        memcpy(out, right_side->sources + line * length, length * sizeof *out);
    else
        memset(out, 0, length * sizeof *out);
    if (parts.data)
        cfm_walls_apply(&right_side->walls, grid, line, out);
    for (uint32_t b = band->line_start[line]; parts.ghosts && b < band->line_start[line + 1]; b++) {
        double sum = 0;
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++)
            sum += right_side->stencils->link_weights[l] * parts.ghosts[patches->links[l].ghost];
        out[band->position[b]] -= sum;
    }
}

typedef struct {
    const cfm_right_side *right_side;
    cfm_parts parts;
    double *out;
} filling;

static void fill_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const filling *job = shared;
    size_t length = (size_t)cfm_grid_line_length(&job->right_side->stencils->laplacian.grid);
    for (size_t line = begin; line < end; line++)
        cfm_right_side_line(job->right_side, job->parts, line, job->out + line * length);
}

void cfm_right_side_fill(cfm_pool *pool, const cfm_right_side *right_side, cfm_parts parts,
                         double *out)
{
    const cfm_grid *grid = &right_side->stencils->laplacian.grid;
    /* Pieces of a huge page or more, so that two threads seldom fault on the same one. */
    cfm_pool_run(pool, cfm_grid_lines(grid), 32 * cfm_grid_line_grain(grid), fill_lines,
                 &(filling){right_side, parts, out});
}

typedef struct {
    _Alignas(64) double residual;
    double right, least, greatest;
    double poison; /* NaN once any residual is not finite */
} extremes;

typedef struct {
    const cfm_right_side *right_side;
    const double *ghosts, *u;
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

static void check_lines(void *shared, size_t begin, size_t end, int thread)
{
    const checking *job = shared;
    const cfm_laplacian *laplacian = &job->right_side->stencils->laplacian;
    int last = laplacian->grid.dim - 1;
    int length = laplacian->grid.shape[last];
    int skip = laplacian->wall[last][0] == CFM_WALL_DIRICHLET;
    int count = length - skip - !cfm_wall_takes_flux(laplacian->wall[last][1]);
    double *left = job->lines + 2 * (size_t)thread * job->stride;
    double *right = left + job->stride;
    for (size_t line = begin; line < end; line++) {
        int index[3];
        cfm_grid_line_index(&laplacian->grid, line, 1, index);
        if (!cfm_laplacian_is_unknown(laplacian, index))
            continue;
        cfm_laplacian_apply_line(laplacian, job->u, line, left);
        cfm_right_side_line(job->right_side, (cfm_parts){true, job->ghosts}, line, right);
        compare(left + skip, right + skip, job->u + line * (size_t)length + skip, job->defect,
                count, &job->largest[thread]);
    }
}

double cfm_right_side_residual(cfm_pool *pool, const cfm_right_side *right_side,
                               const double *ghosts, const double *u, double defect,
                               double range[2])
{
    const cfm_grid *grid = &right_side->stencils->laplacian.grid;
    size_t threads = (size_t)cfm_pool_threads(pool);
    size_t stride = (size_t)cfm_padded(cfm_grid_line_length(grid));
    checking job = {right_side,
                    ghosts,
                    u,
                    defect,
                    cfm_allocate(2 * threads, stride * sizeof(double)),
                    stride,
                    cfm_allocate(threads, sizeof(extremes))};
    extremes all = {.least = u[0], .greatest = u[0]};
    bool ready = job.lines && job.largest;
    for (size_t t = 0; ready && t < threads; t++)
        job.largest[t] = all;
    if (ready)
        cfm_pool_run(pool, cfm_grid_lines(grid), 16 * cfm_grid_line_grain(grid), check_lines, &job);
    for (size_t t = 0; ready && t < threads; t++) {
        const extremes *own = &job.largest[t];
        all = (extremes){fmax(all.residual, own->residual), fmax(all.right, own->right),
                         fmin(all.least, own->least), fmax(all.greatest, own->greatest),
                         all.poison + own->poison};
    }
    free(job.lines);
    free(job.largest);
    range[0] = all.least;
    range[1] = all.greatest;
    double row[CFM_NEIGHBOURS];
    cfm_laplacian_row(&right_side->stencils->laplacian, (int[3]){1, 1, grid->dim - 2}, row);
    double size = all.right + 2 * fabs(row[CFM_SELF]) * fmax(-all.least, all.greatest);
    return ready ? (size > 0 ? all.residual / size : 0) + all.poison : -1;
}
