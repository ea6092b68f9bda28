/* Extends each side's source across a patch, as a polynomial fitted at nodes.
 *
 * A fit to the nodes on both sides is the more accurate, and as they form the same ball in every
 * patch it is factored once. Where that fit is poor, because the source jumps, bends or has no
 * values beyond the surface, one to the side's own nodes takes its place. */
#include "core/schemes/cfm/fits/source_fit.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/fits/gather.h"
#include "core/support/memory.h"

#include <string.h>

enum { MAX_BALL = 184, MAX_ONE_SIDED_DEGREE = 5 };

#define PIVOT_TOLERANCE 1e-12
#define TIP_WEIGHT 0.03 /* of the farthest node along each axis */

typedef struct {
    cfm_corrections *corrections;
    const double *sources;
    cfm_scratch *scratch;

    bool ball_fits; /* in the box */
    int ball_count;
    int ball[MAX_BALL][3];
    double ball_weight[MAX_BALL];
    cfm_dense ball_fit;
} fitting;

/* A fit's root mean square residual, beside that of its data. */
typedef struct {
    double misfit, size;
    int degree;
} quality;

/* With fewer nodes along an axis, a fit would pass exactly through a step across it. */
static int ball_reach(const cfm_corrections *corrections)
{
    return corrections->source_degree > 4 ? 4 : 3;
}

static void find_anchor(const cfm_corrections *corrections, size_t patch, int anchor[3])
{
    const cfm_tiling *tiling = &corrections->atlas->sites.tiling;
    const cfm_grid *grid = &tiling->grid;
    for (int k = 0; k < 3; k++) {
        int reach = ball_reach(corrections) * cfm_node_stride(tiling, k);
        anchor[k] = cfm_nearest_node(grid, k, corrections->atlas->patches.items[patch].centre[k]);
        if (!grid->periodic[k] && grid->shape[k] > 2 * reach)
            anchor[k] = cfm_clamp(anchor[k], reach, grid->shape[k] - 1 - reach);
    }
}

void cfm_anchor_shift(const cfm_corrections *corrections, size_t patch, double shift[3])
{
    int anchor[3];
    find_anchor(corrections, patch, anchor);
    cfm_grid_position(&corrections->atlas->zones.grid, anchor, shift);
    for (int k = 0; k < 3; k++)
        shift[k] =
            (corrections->atlas->patches.items[patch].centre[k] - shift[k]) / corrections->scale;
}

static void factor_monomials(const cfm_basis *basis, int degree, const cfm_cloud *cloud,
                             cfm_dense *fit)
{
    fit->rows = cfm_padded(cloud->count);
    fit->columns = cfm_monomial_count(basis->dim, degree);
    cfm_monomial_columns(basis, degree, cloud, (cfm_columns){fit->matrix, NULL, (size_t)fit->rows});
    cfm_dense_factor(fit, PIVOT_TOLERANCE);
}

static void prepare_ball(fitting *job)
{
    const cfm_corrections *corrections = job->corrections;
    const cfm_tiling *tiling = &corrections->atlas->sites.tiling;
    const cfm_grid *grid = &tiling->grid;
    double limit = corrections->source_degree > 4 ? 11.9 : 8.9; /* in squared steps */
    int reach = ball_reach(corrections);
    int side = 2 * reach + 1;
    cfm_cloud *cloud = &job->scratch->targets;
    cloud->count = 0;
    for (int n = 0; n < (grid->dim == 2 ? side * side : side * side * side); n++) {
        double steps[3] = {0};
        for (int k = 0, rest = n; k < grid->dim; k++, rest /= side)
            steps[k] = rest % side - reach;
        double squared = cfm_dot(steps, steps);
        bool tip =
            squared == reach * reach && fabs(steps[0]) + fabs(steps[1]) + fabs(steps[2]) == reach;
        if (squared > limit && !tip)
            continue;
        for (int k = 0; k < 3; k++) {
            int offset = job->ball[cloud->count][k] = (int)steps[k] * cfm_node_stride(tiling, k);
            cloud->x[k][cloud->count] = offset * grid->spacing[k] / corrections->scale;
        }
        cloud->weight[cloud->count++] = tip ? TIP_WEIGHT : pow(1 - squared / (limit + 1), 2);
    }
    job->ball_count = cloud->count;
    memcpy(job->ball_weight, cloud->weight, (size_t)cfm_cloud_pad(cloud) * sizeof(double));
    factor_monomials(&corrections->basis, corrections->source_degree, cloud, &job->ball_fit);
    job->ball_fits = true;
    for (int k = 0; k < grid->dim; k++)
        job->ball_fits = job->ball_fits && (grid->periodic[k] || grid->shape[k] >= side);
}

/* Fits `values`, which it overwrites. */
static quality solve(const cfm_dense *fit, const double *weights, int count, double *values,
                     double *coefficients)
{
    double x[CFM_MAX_UNKNOWNS];
    for (int i = 0; i < fit->rows; i++)
        values[i] = i < count ? values[i] * weights[i] : 0;
    double total = cfm_padded_dot(weights, weights, fit->rows);
    double size = sqrt(cfm_padded_dot(values, values, fit->rows) / total);
    double misfit = sqrt(cfm_dense_solve(fit, values, x) / total);
    memcpy(coefficients, x, (size_t)fit->columns * sizeof *x);
    return (quality){isfinite(misfit) ? misfit : INFINITY, size, 0};
}

/* The medium's f / beta at nodes, whichever zone they are in. */
static void read_across(const cfm_corrections *corrections, int zone, const int (*indices)[3],
                        int count, double *out)
{
    const cfm_atlas *atlas = corrections->atlas;
    cfm_points points;
    cfm_values values;
    for (int first = 0; first < count; first += CFM_BATCH) {
        points.count = count - first < CFM_BATCH ? count - first : CFM_BATCH;
        for (int i = 0; i < points.count; i++) {
            double x[3];
            cfm_grid_position(&atlas->zones.grid, indices[first + i], x);
            cfm_points_set(&points, &atlas->zones.grid, i, x);
        }
        cfm_field_evaluate(cfm_corrections_source(corrections, zone), &points,
                           cfm_problem_degree(atlas->problem), 0, &values);
        for (int i = 0; i < points.count; i++)
            out[first + i] = values.value[i] / atlas->zones.items[zone].material.beta;
    }
}

static quality fit_ball(const fitting *job, size_t patch, int zone, cfm_scratch *scratch,
                        double *coefficients)
{
    int anchor[3];
    int indices[MAX_BALL][3];
    find_anchor(job->corrections, patch, anchor);
    for (int i = 0; i < job->ball_count; i++)
        for (int k = 0; k < 3; k++)
            indices[i][k] = anchor[k] + job->ball[i][k];
    read_across(job->corrections, zone, (const int(*)[3])indices, job->ball_count, scratch->rows);
    return solve(&job->ball_fit, job->ball_weight, job->ball_count, scratch->rows, coefficients);
}

static quality fit_own_side(const fitting *job, size_t patch, int zone, int degree,
                            cfm_scratch *scratch, double *coefficients)
{
    const cfm_corrections *corrections = job->corrections;
    cfm_cloud *cloud = &scratch->nodes[0];
    double radius = (degree + 1.37) * corrections->atlas->sites.tiling.unit;
    cfm_gather_nodes(corrections, patch, (cfm_node_filter){.zone = zone, .radius = radius}, cloud,
                     scratch->numbers[0]);
    if (cloud->count == 0)
        return (quality){.misfit = INFINITY};
    while (degree > 0 && 2 * cloud->count < 3 * cfm_monomial_count(corrections->basis.dim, degree))
        degree--;
    double shift[3];
    cfm_anchor_shift(corrections, patch, shift);
    for (int i = 0; i < cloud->count; i++) {
        scratch->rows[i] = job->sources[scratch->numbers[0][i]];
        for (int k = 0; k < 3; k++)
            cloud->x[k][i] += shift[k];
    }
    factor_monomials(&corrections->basis, degree, cloud, &scratch->fit);
    quality found = solve(&scratch->fit, cloud->weight, cloud->count, scratch->rows, coefficients);
    found.degree = degree;
    return found;
}

static void fit_side(const fitting *job, size_t patch, int zone, cfm_scratch *scratch,
                     double *coefficients)
{
    const cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    if (!cfm_corrections_source(corrections, zone) ||
        cfm_field_get_traits(cfm_corrections_source(corrections, zone))->constant) {
        coefficients[0] =
            cfm_corrections_source(corrections, zone)
                ? cfm_field_get_traits(cfm_corrections_source(corrections, zone))->value /
                      atlas->zones.items[zone].material.beta
                : 0;
        return;
    }
    quality both = job->ball_fits ? fit_ball(job, patch, zone, scratch, coefficients)
                                  : (quality){.misfit = INFINITY};
    double suspicious = cfm_field_may_jump(cfm_corrections_source(corrections, zone)) ? 1e-6 : 1e-3;
    if (isfinite(both.misfit) && both.misfit <= suspicious * both.size)
        return;
    double own[CFM_MAX_MONOMIALS] = {0};
    int degree = cfm_clamp(corrections->source_degree, 0, MAX_ONE_SIDED_DEGREE);
    quality one = fit_own_side(job, patch, zone, degree, scratch, own);
    /* A few nodes are always fitted well, which counts only against a plain jump. */
    bool trusted = one.degree == degree || both.misfit > 1e-3 * both.size;
    if (!isfinite(both.misfit) || (trusted && one.misfit < both.misfit / 8))
        memcpy(coefficients, own,
               (size_t)cfm_monomial_count(corrections->basis.dim, corrections->source_degree) *
                   sizeof *own);
}

static void fit_patches(void *shared, size_t begin, size_t end, int thread)
{
    const fitting *job = shared;
    const cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    int count = cfm_monomial_count(corrections->basis.dim, corrections->source_degree);
    for (size_t patch = begin; patch < end; patch++) {
        int surface = atlas->patches.items[patch].surface;
        for (int side = 0; side < 2 && cfm_patch_has_sources(corrections, patch); side++) {
            int zone = side == CFM_INSIDE ? surface : atlas->zones.items[surface].parent;
            double *coefficients = cfm_patch_source(corrections, patch, side);
            fit_side(job, patch, zone, &job->scratch[thread], coefficients);
            for (int m = 0; m < count; m++)
                coefficients[m] *= corrections->scale * corrections->scale;
        }
    }
}

/* -1 if no patch needs sources, and 0 if all those needed are constants. */
static int needed_degree(const cfm_corrections *corrections)
{
    const cfm_atlas *atlas = corrections->atlas;
    int degree = -1;
    for (int surface = 1; surface < (int)atlas->zones.count; surface++) {
        const cfm_field *sides[2] = {cfm_source_beside(corrections, surface, CFM_OUTSIDE),
                                     cfm_source_beside(corrections, surface, CFM_INSIDE)};
        for (int side = 0; side < 2 && cfm_surface_needs_sources(corrections, surface); side++) {
            if (sides[side] && !cfm_field_get_traits(sides[side])->constant)
                return atlas->problem->order;
            degree = 0;
        }
    }
    return degree;
}

cfm_status cfm_sources_fit(cfm_work *work, cfm_corrections *corrections, const double *sources)
{
    size_t patches = corrections->atlas->patches.count;
    corrections->source_degree = needed_degree(corrections);
    if (corrections->source_degree < 0)
        return CFM_OK;
    int count = cfm_monomial_count(corrections->basis.dim, corrections->source_degree);
    cfm_status status = cfm_work_claim(work, 16.0 * count * (double)patches);
    if (status)
        return status;
    corrections->sources = cfm_allocate_zeros(2 * patches, (size_t)count * sizeof(double));
    fitting job = {corrections, sources, .scratch = cfm_scratch_create(work->pool, count)};
    bool ready =
        corrections->sources && job.scratch && cfm_dense_allocate(&job.ball_fit, MAX_BALL, count);
    if (ready) {
        prepare_ball(&job);
        cfm_pool_run(work->pool, patches, 32, fit_patches, &job);
    }
    cfm_dense_release(&job.ball_fit);
    cfm_scratch_destroy(job.scratch, work->pool);
    return ready ? CFM_OK : cfm_fail_memory(work->error);
}

bool cfm_surface_needs_sources(const cfm_corrections *corrections, int surface)
{
    const cfm_field *inside = cfm_source_beside(corrections, surface, CFM_INSIDE);
    const cfm_field *outside = cfm_source_beside(corrections, surface, CFM_OUTSIDE);
    if (cfm_field_is_zero(inside) && cfm_field_is_zero(outside))
        return false;
    return cfm_surface_is_coupled(corrections->atlas, surface) || inside != outside ||
           cfm_field_may_jump(inside);
}

void cfm_patch_source_jump(const cfm_corrections *corrections, size_t patch, double *jump)
{
    const double *outside = cfm_patch_source(corrections, patch, CFM_OUTSIDE);
    const double *inside = cfm_patch_source(corrections, patch, CFM_INSIDE);
    for (const double *end = inside; outside < end;)
        *jump++ = *outside++ - *inside++;
}

void cfm_source_jump_add(const cfm_corrections *corrections, size_t patch, double factor,
                         const cfm_cloud *cloud, double *values)
{
    if (!cfm_patch_has_sources(corrections, patch))
        return;
    double jump[CFM_MAX_MONOMIALS];
    double shift[3];
    cfm_patch_source_jump(corrections, patch, jump);
    cfm_anchor_shift(corrections, patch, shift);
    cfm_polynomial_add(&corrections->basis, corrections->source_degree, jump, shift, factor, cloud,
                       (cfm_columns){.values = values});
}
