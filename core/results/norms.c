#include "core/results/norms.h"

#include "core/fields/line_reader.h"
#include "core/geometry/ties.h"
#include "core/support/memory.h"
#include "core/support/simd.h"

#include <float.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { LONGEST_RUN = 2048 };

typedef struct {
    double largest, sum, squares, nodes;
    double excess;   /* the sum of u - exact */
    double gradient; /* the largest error of a component; negative until one is measured */
    double missing;  /* solved nodes with no exact value */
} tally;

typedef struct {
    const cfm_geometry *geometry;
    const cfm_problem *problem;
    const double *u, *gradient;
    double shift; /* added to the exact solution */
    size_t grain;
    tally *pieces;
    atomic_bool starved;
} measuring;

CFM_KERNEL static void add_errors(const double *u, const double *exact, double shift, int count,
                                  tally *sums)
{
    double largest = sums->largest;
    double sum = 0;
    double squares = 0;
    double nodes = 0;
    double excess = 0;
#pragma omp simd reduction(max : largest) reduction(+ : sum, squares, nodes, excess)
    for (int i = 0; i < count; i++) {
        double difference = u[i] - exact[i] - shift;
        double gap = fabs(difference);
        excess += gap <= DBL_MAX ? difference : 0;
        nodes += gap <= DBL_MAX ? 1 : 0;
        gap = gap <= DBL_MAX ? gap : 0;
        largest = cfm_max(gap, largest);
        sum += gap;
        squares += gap * gap;
    }
    *sums = (tally){largest,
                    sums->sum + sum,
                    sums->squares + squares,
                    sums->nodes + nodes,
                    sums->excess + excess,
                    sums->gradient,
                    sums->missing};
}

static void add_gradient_errors(const measuring *job, const cfm_field *exact, const int first[3],
                                int count, tally *sums)
{
    const cfm_grid *grid = &job->geometry->zones.grid;
    int last = grid->dim - 1;
    cfm_points points;
    cfm_values values;
    double start[3];
    cfm_grid_point(grid, first, start);
    for (int done = 0; done < count; done += points.count) {
        points.count = cfm_clamp(count - done, 1, CFM_BATCH);
        for (int i = 0; i < points.count; i++)
            for (int k = 0; k < 3; k++)
                points.x[k][i] =
                    k == last ? cfm_grid_coordinate(grid, k, first[k] + done + i) : start[k];
        cfm_field_evaluate(exact, &points, cfm_problem_degree(job->problem), 1, &values);
        const double *found =
            job->gradient + (cfm_grid_node(grid, first) + (size_t)done) * (size_t)grid->dim;
        for (int i = 0; i < points.count; i++) {
            int index[3] = {first[0], first[1], first[2]};
            index[last] += done + i;
            for (int k = 0; k < grid->dim; k++) {
                double gap = fabs(*found++ - values.gradient[k][i]);
                if (gap > sums->gradient && isfinite(gap) &&
                    !(job->geometry->tied && cfm_field_may_jump(exact) &&
                      cfm_node_is_tied(job->geometry, index)))
                    sums->gradient = gap;
            }
        }
    }
}

/* Differences of samples that serve two zones would straddle the jump between them. */
static bool exact_has_gradient(const cfm_zones *zones, const cfm_problem *problem)
{
    for (int surface = 1; surface < (int)zones->count; surface++) {
        const cfm_field *exact = cfm_zone_exact(zones, problem, surface);
        if (exact && exact == cfm_zone_exact(zones, problem, zones->items[surface].parent) &&
            cfm_field_get_traits(exact)->sampled)
            return false;
    }
    return true;
}

static void measure_run(const measuring *job, cfm_line_reader *reader, const int first[3],
                        int count, tally *sums)
{
    const cfm_zones *zones = &job->geometry->zones;
    const cfm_grid *grid = &zones->grid;
    int zone = cfm_zone_at(zones, first);
    const cfm_field *exact = cfm_zone_exact(zones, job->problem, zone);
    sums->missing += cfm_material_is_solved(&zones->items[zone].material) ? count : 0;
    if (!exact)
        return;
    _Alignas(64) double values[LONGEST_RUN];
    cfm_line_read(reader, exact, first, count, values);
    cfm_ties_settle(job->geometry, job->problem, exact, first, grid->dim - 1, count, -1, values);
    double before = sums->nodes;
    add_errors(job->u + cfm_grid_node(grid, first), values, job->shift, count, sums);
    sums->missing -= sums->nodes - before;
    if (job->gradient)
        add_gradient_errors(job, exact, first, count, sums);
}

static void measure_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    measuring *job = shared;
    const cfm_zones *zones = &job->geometry->zones;
    tally sums = {.gradient = -1};
    cfm_line_reader reader = {&zones->grid, .degree = cfm_problem_degree(job->problem)};
    for (size_t line = begin; line < end; line++)
        for (int j = 0, stop = 0, count = 0; j < cfm_grid_line_length(&zones->grid); j += count) {
            int first[3];
            stop = j < stop ? stop : cfm_zones_run_end(zones, line, j);
            count = cfm_clamp(stop - j, 1, LONGEST_RUN);
            cfm_grid_line_index(&zones->grid, line, j, first);
            measure_run(job, &reader, first, count, &sums);
        }
    job->starved |= reader.failed;
    cfm_line_reader_release(&reader);
    job->pieces[begin / job->grain] = sums;
}

static void report(cfm_work *work, const tally *all, cfm_summary *summary)
{
    if (all->missing > 0)
        cfm_warn(work->warnings, "exact_incomplete", CFM_SEVERITY_NOTE, -1, NULL,
                 "The exact solution is not given, or not finite, at %.0f of the nodes. The error "
                 "norms leave them out.",
                 all->missing);
    if (all->nodes == 0)
        return;
    summary->linf = all->largest;
    summary->l1 = all->sum / all->nodes;
    /* Squares may overflow or vanish where the error itself does not. */
    summary->l2 = fmin(fmax(sqrt(all->squares / all->nodes), summary->l1), summary->linf);
    summary->gradient_linf = all->gradient >= 0 ? all->gradient : NAN;
}

static tally measure(cfm_pool *pool, measuring *job)
{
    size_t lines = cfm_grid_lines(&job->geometry->zones.grid);
    cfm_pool_run(pool, lines, job->grain, measure_lines, job);
    tally all = {.gradient = -1};
    for (const tally *piece = job->pieces; piece < job->pieces + cfm_pool_pieces(lines, job->grain);
         piece++)
        all = (tally){fmax(all.largest, piece->largest), all.sum + piece->sum,
                      all.squares + piece->squares,      all.nodes + piece->nodes,
                      all.excess + piece->excess,        fmax(all.gradient, piece->gradient),
                      all.missing + piece->missing};
    return all;
}

bool cfm_level_is_fixed(const cfm_zones *zones, const cfm_problem *problem)
{
    unsigned faces = 0;
    for (int face = 0; face < 2 * zones->grid.dim; face++) {
        cfm_grid plane = zones->grid;
        plane.shape[face / 2] = 1;
        for (size_t node = 0; node < cfm_grid_nodes(&plane) && !(faces >> face); node++) {
            int index[3];
            cfm_grid_index(&plane, node, index);
            index[face / 2] = face % 2 ? zones->grid.shape[face / 2] - 1 : 0;
            faces |=
                (unsigned)cfm_material_is_solved(&zones->items[cfm_zone_at(zones, index)].material)
                << face;
        }
    }
    return cfm_problem_is_anchored(problem, faces);
}

cfm_status cfm_norms_measure(cfm_work *work, const cfm_geometry *geometry, const double *u,
                             const double *gradient, cfm_summary *summary)
{
    const cfm_zones *zones = &geometry->zones;
    bool any = false;
    for (size_t z = 0; z < zones->count; z++)
        any = any || cfm_zone_exact(zones, work->problem, (int)z);
    if (!any)
        return CFM_OK;
    size_t grain = cfm_line_reader_grain(&zones->grid);
    size_t pieces = cfm_pool_pieces(cfm_grid_lines(&zones->grid), grain);
    measuring job = {geometry,
                     work->problem,
                     u,
                     exact_has_gradient(zones, work->problem) ? gradient : NULL,
                     0,
                     grain,
                     cfm_allocate(pieces, sizeof(tally)),
                     false};
    if (!job.pieces)
        return cfm_fail_memory(work->error);
    tally all = measure(work->pool, &job);
    if (!cfm_level_is_fixed(zones, work->problem) && all.nodes > 0) { /* any constant is as right */
        job.shift = all.excess / all.nodes;
        all = measure(work->pool, &job);
    }
    free(job.pieces);
    report(work, &all, summary);
    return job.starved ? cfm_fail_memory(work->error) : CFM_OK;
}
