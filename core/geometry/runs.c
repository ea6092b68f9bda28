#include "core/geometry/runs.h"

#include "core/problem/coefficients.h"

#include <string.h>

typedef struct {
    const cfm_zones *zones;
    const bool *wanted;
    cfm_run_visitor visit;
    void *shared;
} visiting;

static void visit_run(const visiting *job, size_t line, int begin, int end)
{
    const cfm_grid *grid = &job->zones->grid;
    int last = grid->dim - 1;
    int first[3];
    double start[3];
    cfm_points points;
    cfm_grid_line_index(grid, line, begin, first);
    int zone = cfm_zone_at(job->zones, first);
    if (job->wanted && !job->wanted[zone])
        return;
    cfm_grid_point(grid, first, start);
    for (; first[last] < end; first[last] += points.count) {
        points.count = cfm_clamp(end - first[last], 1, CFM_BATCH);
        for (int k = 0; k < 3; k++)
            for (int i = 0; i < points.count; i++)
                points.x[k][i] = k == last ? cfm_grid_coordinate(grid, k, first[k] + i) : start[k];
        job->visit(job->shared, zone, cfm_grid_node(grid, first), &points);
    }
}

static void visit_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const visiting *job = shared;
    for (size_t line = begin; line < end; line++)
        for (int j = 0, stop = 0; j < cfm_grid_line_length(&job->zones->grid); j = stop) {
            stop = cfm_zones_run_end(job->zones, line, j);
            visit_run(job, line, j, stop);
        }
}

void cfm_zones_visit(cfm_pool *pool, const cfm_zones *zones, const bool *wanted,
                     cfm_run_visitor visit, void *shared)
{
    cfm_pool_run(pool, cfm_grid_lines(&zones->grid), cfm_grid_line_grain(&zones->grid), visit_lines,
                 &(visiting){zones, wanted, visit, shared});
}

typedef struct {
    const cfm_problem *problem;
    const cfm_zones *zones;
    double *vectors;
} multiplying;

static void multiply_run(void *shared, int zone, size_t node, const cfm_points *points)
{
    const multiplying *job = shared;
    size_t dim = (size_t)job->zones->grid.dim;
    double beta[6][CFM_BATCH];
    cfm_material_read_beta(job->problem, &job->zones->items[zone].material, points, beta);
    double *vector = job->vectors + node * dim;
    for (int i = 0; i < points->count; i++, vector += dim) {
        double flux[3];
        cfm_beta_apply(beta, i, (double[3]){vector[0], vector[1], dim == 3 ? vector[2] : 0}, flux);
        memcpy(vector, flux, dim * sizeof *flux);
    }
}

void cfm_zones_multiply_by_beta(cfm_work *work, const cfm_zones *zones, double *vectors)
{
    cfm_zones_visit(work->pool, zones, NULL, multiply_run,
                    &(multiplying){work->problem, zones, vectors});
}
