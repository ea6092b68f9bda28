/* A fit to the nodes on both sides is the more accurate, and as they form the same ball in every
 * patch it is factored once. Where that fit is poor, because the term jumps, bends or has no values
 * beyond the surface, one to the side's own nodes takes its place. */
#include "core/schemes/cfm/fits/continuation.h"

#include "core/geometry/projection.h"
#include "core/problem/coefficients.h"
#include "core/schemes/cfm/fits/gather.h"
#include "core/schemes/cfm/fits/terms.h"
#include "core/support/memory.h"

#include <string.h>

enum {
    MAX_BALL = 184,           /* the nodes of the larger ball in 3-D, padded */
    MAX_ONE_SIDED_DEGREE = 5, /* a higher one would need more nodes than a cloud holds */
    PATCH_GRAIN = 32
};

/* Monomials are worse conditioned than harmonics, so fewer columns may be dropped. */
#define PIVOT_TOLERANCE 1e-12

/* Of the farthest node along each axis, which is there only to reveal a step. */
#define TIP_WEIGHT 0.03

/* In cells: a one-sided fit takes this many layers of nodes beyond its degree. */
#define SPARE_LAYERS 1.37
#define NODES_PER_MONOMIAL 1.5

/* Beside the term's size, the misfits on the ball above which its own side is tried too: for a
 * field that could hold a small jump, and for a smooth formula. */
#define HIDDEN_JUMP 1e-6
#define PLAIN_JUMP 1e-3

/* A one-sided fit extrapolates, so it must be this much closer to be the better. */
#define ONE_SIDED_PENALTY 8.0

/* A source is rough if a fit misses this share of it, or has differences of its top degree that are
 * this large beside it. A wave of seven cells has less, and one layer of nodes twice as much. */
#define ROUGH_MISFIT 0.05
#define ROUGH_DIFFERENCE 0.7

typedef struct {
    cfm_corrections *corrections;
    cfm_term term;
    int degree;
    const double *values;
    cfm_scratch *scratch;

    bool ball_fits; /* in the box */
    int ball_count;
    int ball[MAX_BALL][3];
    size_t ball_steps[MAX_BALL]; /* in a node's number, modulo 2^64 */
    double ball_weight[MAX_BALL];
    cfm_dense ball_fit;
} fitting;

/* A fit's root mean square residual, beside that of its data. */
typedef struct {
    double misfit, size;
    int degree;
} quality;

/* In nodes. With fewer along an axis, a fit would pass exactly through a step across it. */
static int ball_reach(const cfm_corrections *corrections)
{
    return corrections->term_degree > 4 ? 4 : 3;
}

/* The squared radius, in nodes, that holds about two for each monomial. */
static double ball_limit(const cfm_corrections *corrections)
{
    return corrections->term_degree > 4 ? 11.9 : 8.9;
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
    double limit = ball_limit(corrections);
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
        job->ball_steps[cloud->count] = cfm_grid_node(grid, job->ball[cloud->count]);
        cloud->weight[cloud->count++] = tip ? TIP_WEIGHT : pow(1 - squared / (limit + 1), 2);
    }
    job->ball_count = cloud->count;
    memcpy(job->ball_weight, cloud->weight, (size_t)cfm_cloud_pad(cloud) * sizeof(double));
    factor_monomials(&corrections->basis, job->degree, cloud, &job->ball_fit);
    job->ball_fits = true;
    for (int k = 0; k < grid->dim; k++)
        job->ball_fits = job->ball_fits && (grid->periodic[k] || grid->shape[k] >= side);
}

/* Fits `values`, which it overwrites. */
static quality solve(const cfm_dense *fit, int degree, const double *weights, int count,
                     double *values, double *coefficients)
{
    double x[CFM_MAX_UNKNOWNS];
    for (int i = 0; i < fit->rows; i++)
        values[i] = i < count ? values[i] * weights[i] : 0;
    double total = cfm_padded_dot(weights, weights, fit->rows);
    double size = sqrt(cfm_padded_dot(values, values, fit->rows) / total);
    double misfit = sqrt(cfm_dense_fit(fit, values, x) / total);
    memcpy(coefficients, x, (size_t)fit->columns * sizeof *x);
    return (quality){isfinite(misfit) ? misfit : INFINITY, size, degree};
}

/* Whether the ball passes no wall and no seam. */
static bool ball_is_within(const fitting *job, const int anchor[3])
{
    const cfm_tiling *tiling = &job->corrections->atlas->sites.tiling;
    bool within = true;
    for (int k = 0; k < tiling->grid.dim && k < 3; k++) {
        int reach = ball_reach(job->corrections) * cfm_node_stride(tiling, k);
        within = within && anchor[k] >= reach &&
                 anchor[k] + reach < tiling->grid.shape[k] - tiling->grid.periodic[k];
    }
    return within;
}

/* A smooth term has been read at the zone's own nodes already. */
static quality fit_ball(const fitting *job, size_t patch, int zone, bool smooth,
                        cfm_scratch *scratch, double *coefficients)
{
    const cfm_zones *zones = &job->corrections->atlas->zones;
    const cfm_grid *grid = &zones->grid;
    int anchor[3];
    find_anchor(job->corrections, patch, anchor);
    bool known = smooth && ball_is_within(job, anchor);
    size_t centre = known ? cfm_grid_node(grid, anchor) : 0;
    int unread[MAX_BALL];
    int count = 0;
    for (int i = 0; i < job->ball_count; i++) {
        size_t node = centre + job->ball_steps[i];
        scratch->rows[i] = known ? job->values[node] : 0;
        unread[count] = i;
        count += !known || zones->of_node[node] != zone;
    }
    for (int first = 0; first < count; first += CFM_BATCH) {
        cfm_points points;
        double values[CFM_BATCH];
        points.count = cfm_clamp(count - first, 1, CFM_BATCH);
        for (int i = 0; i < points.count; i++) {
            const int *step = job->ball[unread[first + i]];
            double x[3];
            cfm_grid_position(
                grid, (int[3]){anchor[0] + step[0], anchor[1] + step[1], anchor[2] + step[2]}, x);
            cfm_points_set(&points, grid, i, x);
        }
        cfm_term_read(job->corrections, job->term, zone, &points, values);
        for (int i = 0; i < points.count; i++)
            scratch->rows[unread[first + i]] = values[i];
    }
    return solve(&job->ball_fit, job->degree, job->ball_weight, job->ball_count, scratch->rows,
                 coefficients);
}

static quality fit_own_side(const fitting *job, size_t patch, int zone, int degree,
                            cfm_scratch *scratch, double *coefficients)
{
    const cfm_corrections *corrections = job->corrections;
    cfm_cloud *cloud = &scratch->nodes[0];
    double radius = (degree + SPARE_LAYERS) * corrections->atlas->sites.tiling.unit;
    cfm_gather_nodes(corrections, patch, (cfm_node_filter){.zone = zone, .radius = radius}, cloud,
                     scratch->numbers[0]);
    if (cloud->count == 0)
        return (quality){.misfit = INFINITY};
    while (degree > 0 &&
           cloud->count < NODES_PER_MONOMIAL * cfm_monomial_count(corrections->basis.dim, degree))
        degree--;
    double shift[3];
    cfm_anchor_shift(corrections, patch, shift);
    for (int i = 0; i < cloud->count; i++) {
        scratch->rows[i] = job->values[scratch->numbers[0][i]];
        for (int k = 0; k < 3; k++)
            cloud->x[k][i] += shift[k];
    }
    factor_monomials(&corrections->basis, degree, cloud, &scratch->fit);
    return solve(&scratch->fit, degree, cloud->weight, cloud->count, scratch->rows, coefficients);
}

/* A polynomial can pass through a single layer of nodes, but only by large differences. */
static bool is_rough(const cfm_corrections *corrections, quality found, const double *coefficients)
{
    int dim = corrections->basis.dim;
    double top = 0;
    for (int m = cfm_monomial_count(dim, found.degree - 1);
         m < cfm_monomial_count(dim, found.degree) && found.degree > 3; m++) {
        double difference = fabs(coefficients[m]);
        for (int k = 0; k < dim; k++)
            for (int power = corrections->basis.powers[m][k]; power > 0; power--)
                difference *= power * corrections->atlas->sites.tiling.unit / corrections->scale;
        top = cfm_max(top, difference);
    }
    return found.misfit > ROUGH_MISFIT * found.size || top > ROUGH_DIFFERENCE * found.size;
}

/* Returns whether the term is rough there. */
static bool fit_side(const fitting *job, size_t patch, int zone, cfm_scratch *scratch,
                     double *coefficients)
{
    const cfm_corrections *corrections = job->corrections;
    coefficients[0] = cfm_term_constant(corrections, job->term, zone);
    if (!isnan(coefficients[0]))
        return false;
    bool may_jump = cfm_field_may_jump(cfm_term_field(corrections, job->term, zone)) ||
                    cfm_field_may_jump(cfm_term_field(corrections, CFM_ROOT_TERM, zone));
    quality both = job->ball_fits ? fit_ball(job, patch, zone, !may_jump, scratch, coefficients)
                                  : (quality){.misfit = INFINITY};
    if (isfinite(both.misfit) && both.misfit <= (may_jump ? HIDDEN_JUMP : PLAIN_JUMP) * both.size)
        return false;
    double own[CFM_MAX_MONOMIALS] = {0};
    int degree = cfm_clamp(job->degree, 0, MAX_ONE_SIDED_DEGREE);
    quality one = fit_own_side(job, patch, zone, degree, scratch, own);
    /* A few nodes are always fitted well, which counts only against a plain jump. */
    bool trusted = one.degree == degree || both.misfit > PLAIN_JUMP * both.size;
    bool closer = trusted && one.misfit * ONE_SIDED_PENALTY < both.misfit;
    bool rough = is_rough(corrections, both, coefficients);
    /* What a formula does beyond the surface, as at a pole, is no reason to drop it. */
    bool rough_only_beyond = rough && one.degree == degree && !is_rough(corrections, one, own);
    if (isfinite(both.misfit) && !closer && !rough_only_beyond)
        return rough;
    memcpy(coefficients, own,
           (size_t)cfm_monomial_count(corrections->basis.dim, job->degree) * sizeof *own);
    return is_rough(corrections, one, coefficients);
}

static bool is_needed(const cfm_corrections *corrections, cfm_term term, int surface)
{
    return term != CFM_SOURCE_TERM || cfm_surface_needs_sources(corrections, surface);
}

/* A rough source is not continued. It then acts as a charge on each node, and none is lost. Where
 * the sides share it, and the surface changes nothing else, that goes for both. */
static void fit_patch(const fitting *job, size_t patch, cfm_scratch *scratch)
{
    const cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    int surface = atlas->patches.items[patch].surface;
    bool rough[2];
    const cfm_field *fields[2];
    for (int side = 0; side < 2; side++) {
        int zone = cfm_zone_beside(&atlas->zones, surface, side);
        fields[side] = cfm_term_field(corrections, job->term, zone);
        rough[side] = fit_side(job, patch, zone, scratch,
                               cfm_patch_term(corrections, job->term, patch, side)) &&
                      job->term == CFM_SOURCE_TERM;
    }
    bool shared = fields[0] == fields[1] && !cfm_surface_is_coupled(atlas, surface);
    double factor = job->term == CFM_ROOT_TERM ? 1 : corrections->scale * corrections->scale;
    for (int side = 0; side < 2; side++) {
        double *coefficients = cfm_patch_term(corrections, job->term, patch, side);
        bool dropped = rough[side] || (shared && rough[!side]);
        for (int m = 0; m < cfm_monomial_count(corrections->basis.dim, job->degree); m++)
            coefficients[m] = dropped ? 0 : coefficients[m] * factor;
    }
}

static void fit_patches(void *shared, size_t begin, size_t end, int thread)
{
    const fitting *job = shared;
    const cfm_patch *patches = job->corrections->atlas->patches.items;
    for (size_t patch = begin; patch < end; patch++)
        if (is_needed(job->corrections, job->term, patches[patch].surface))
            fit_patch(job, patch, &job->scratch[thread]);
}

/* -1 if no patch needs the term, and 0 if it is constant wherever one does. */
static int needed_degree(const cfm_corrections *corrections, cfm_term term)
{
    const cfm_zones *zones = &corrections->atlas->zones;
    int degree = -1;
    for (int surface = 1; surface < (int)zones->count; surface++)
        for (int side = 0; side < 2 && is_needed(corrections, term, surface); side++) {
            if (isnan(cfm_term_constant(corrections, term, cfm_zone_beside(zones, surface, side))))
                return corrections->term_degree;
            degree = 0;
        }
    return degree;
}

cfm_status cfm_term_continue(cfm_work *work, cfm_corrections *corrections, cfm_term term,
                             const double *values)
{
    size_t patches = corrections->atlas->patches.count;
    cfm_continued *continued = &corrections->terms[term];
    continued->degree = needed_degree(corrections, term);
    if (continued->degree < 0)
        return CFM_OK;
    int count = cfm_monomial_count(corrections->basis.dim, continued->degree);
    cfm_status status = cfm_work_claim(work, 2.0 * sizeof(double) * count * (double)patches);
    if (status)
        return status;
    continued->polynomials = cfm_allocate_zeros(2 * patches, (size_t)count * sizeof(double));
    fitting job = {corrections, term, continued->degree, values,
                   .scratch = cfm_scratch_create(work->pool, count)};
    bool ready =
        continued->polynomials && job.scratch && cfm_dense_allocate(&job.ball_fit, MAX_BALL, count);
    if (ready) {
        prepare_ball(&job);
        cfm_pool_run(work->pool, patches, PATCH_GRAIN, fit_patches, &job);
    }
    cfm_dense_release(&job.ball_fit);
    cfm_scratch_destroy(job.scratch, work->pool);
    return ready ? CFM_OK : cfm_fail_memory(work->error);
}

bool cfm_surface_needs_sources(const cfm_corrections *corrections, int surface)
{
    const cfm_zones *zones = &corrections->atlas->zones;
    const cfm_field *inside = cfm_term_field(corrections, CFM_SOURCE_TERM, surface);
    const cfm_field *outside =
        cfm_term_field(corrections, CFM_SOURCE_TERM, zones->items[surface].parent);
    return (inside || outside) && (inside != outside || cfm_field_may_jump(inside) ||
                                   cfm_surface_is_coupled(corrections->atlas, surface));
}

void cfm_term_add(const cfm_corrections *corrections, cfm_term term, size_t patch, int side,
                  double factor, const cfm_cloud *cloud, double *values)
{
    double shift[3];
    cfm_anchor_shift(corrections, patch, shift);
    cfm_polynomial_add(&corrections->basis, corrections->terms[term].degree,
                       cfm_patch_term(corrections, term, patch, side), shift, factor, cloud,
                       (cfm_columns){.values = values});
}

void cfm_side_beta(const cfm_corrections *corrections, size_t patch, int side,
                   const cfm_points *points, double *beta)
{
    const cfm_atlas *atlas = corrections->atlas;
    int zone = cfm_zone_beside(&atlas->zones, atlas->patches.items[patch].surface, side);
    const cfm_field *field = cfm_term_field(corrections, CFM_ROOT_TERM, zone);
    if (!cfm_field_may_jump(field)) {
        cfm_problem_read_field(atlas->problem, field, points, beta);
        for (int i = 0; !field && i < points->count; i++)
            beta[i] = atlas->zones.items[zone].material.beta;
        return;
    }
    cfm_cloud cloud;
    double roots[CFM_BATCH] = {0};
    cloud.count = 0;
    for (int i = 0; i < points->count; i++)
        cfm_cloud_add(&cloud, corrections, patch,
                      (double[3]){points->x[0][i], points->x[1][i], points->x[2][i]});
    cfm_cloud_pad(&cloud);
    cfm_term_add(corrections, CFM_ROOT_TERM, patch, side, 1, &cloud, roots);
    for (int i = 0; i < points->count; i++)
        beta[i] = roots[i] * roots[i];
}

void cfm_source_jump_add(const cfm_corrections *corrections, size_t patch, double factor,
                         const cfm_cloud *cloud, double *values)
{
    if (!cfm_patch_has_sources(corrections, patch))
        return;
    int degree = corrections->terms[CFM_SOURCE_TERM].degree;
    const double *outside = cfm_patch_term(corrections, CFM_SOURCE_TERM, patch, CFM_OUTSIDE);
    const double *inside = cfm_patch_term(corrections, CFM_SOURCE_TERM, patch, CFM_INSIDE);
    double jump[CFM_MAX_MONOMIALS];
    double shift[3];
    for (int m = 0; m < cfm_monomial_count(corrections->basis.dim, degree); m++)
        jump[m] = outside[m] - inside[m];
    cfm_anchor_shift(corrections, patch, shift);
    cfm_polynomial_add(&corrections->basis, degree, jump, shift, factor, cloud,
                       (cfm_columns){.values = values});
}
