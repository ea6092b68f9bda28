/* The unknown x holds the ghosts and, where they are needed, u at the band, a level and the excess.
 * From x the direct solvers give u, and from u comes a new x, T(x) = T(0) + T' x. GMRES solves
 * (1 - T') x = T(0), starting from the ghosts G0, or from those of an earlier solution. */
#include "core/schemes/cfm/system/iteration.h"

#include "core/linear/gmres.h"
#include "core/schemes/cfm/system/residual.h"
#include "core/support/memory.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_ITERATIONS = 900,
    USUAL_ITERATIONS = 10, /* at which the progress shown is half way */
    LONG_RESTART = 40,     /* for vectors as long as the grid; most jobs need fewer steps */
    NUMBER_GRAIN = 1 << 16
};

/* Up to this length, a vector for each step of a whole cycle is no burden. */
#define SHORT_VECTOR 2e5

/* A solve that stalls short of this residual has failed. */
#define ACCEPTABLE 1e-8

/* The aim is this share of (1 / nodes along the box)^order, which is near the scheme's own error on
 * the smoothest problems; but within these bounds, of which the second is the rounding's. */
#define SHARE_OF_ERROR 3e-3
#define LOOSEST 1e-11
#define LOOSEST_WHEN_BALANCED 1e-12 /* where the scheme is often exact, as for a drop at rest */
#define TIGHTEST 2e-14

/* What a passive surface scatters varies over its radius R, and the scheme errs by 0.02 to 0.07
 * times (h / R)^order of that. On grids where the steps take noticeable time, the aim is a few
 * percent of this. */
#define SHARE_OF_BEND 8e-4
#define LOOSEST_WHEN_PASSIVE 8e-10
#define LARGE_GRID 5e5

/* Where ghosts are extrapolated, the first residual is of the size of u, and not of its change over
 * these few cells. */
#define EXTRAPOLATED_CELLS 4.0

/* The first residual is only rounding if G0 is right already, so this share of u counts with it. */
#define SHARE_OF_LEVEL 1e-3

/* Where each part of x starts. */
typedef struct {
    size_t band, level, excess, size;
} layout;

typedef struct {
    cfm_work *work;
    const cfm_equations *equations;
    layout at;
    /* x holds the level and the excess times these, so that all its parts weigh alike. */
    double level_scale, excess_scale;
    cfm_direct *direct[CFM_MAX_FAMILIES];
    double *u, *field;   /* the second for a further family */
    double *spare;       /* for the excess on the walls */
    const double *start; /* the ghosts that it starts from */
    double *whole;       /* x with those added */
    double defect;       /* of the last solve */
    bool crops;          /* whether the products keep to the couplings' box */
    int products, restart;
} iteration;

static const cfm_stencils *stencils_of(const iteration *job)
{
    return &job->equations->left->stencils;
}

static cfm_parts parts_of(const iteration *job, bool data, const double *x)
{
    return (cfm_parts){data,
                       x,
                       job->at.level > job->at.band ? x + job->at.band : NULL,
                       job->at.size > job->at.excess ? x + job->at.excess : NULL,
                       job->excess_scale,
                       NULL};
}

/* out = factor * out + other_factor * other + constant */
typedef struct {
    double *out;
    const double *other;
    double factor, other_factor, constant;
} combination;

CFM_KERNEL static void combine_numbers(combination sum, size_t begin, size_t end)
{
    for (size_t i = begin; i < end; i++)
        sum.out[i] = sum.factor * sum.out[i] + sum.other_factor * sum.other[i] + sum.constant;
}

static void combine_piece(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    combine_numbers(*(const combination *)shared, begin, end);
}

static void combine(const iteration *job, size_t count, combination sum)
{
    cfm_pool_run(job->work->pool, count, NUMBER_GRAIN, combine_piece, &sum);
}

static cfm_status solve_field(iteration *job, cfm_parts parts, int family, double *field)
{
    cfm_work *work = job->work;
    double defect = 0;
    cfm_right_side_fill(work->pool, job->equations->right_side, parts, family, field);
    cfm_status status = parts.box ? cfm_direct_solve_within(job->direct[family], work->pool,
                                                            parts.box, field, work->error)
                                  : cfm_direct_solve(job->direct[family], work->pool, field,
                                                     !parts.data, &defect, work->error);
    job->defect += defect;
    return status;
}

static cfm_status solve_fields(iteration *job, bool data, const double *x)
{
    const cfm_grid *grid = &job->work->problem->grid;
    cfm_parts parts = parts_of(job, data, x);
    parts.box = job->crops && !data ? &job->equations->couplings->box : NULL;
    size_t plane = cfm_grid_nodes(grid) / (size_t)grid->shape[0];
    size_t first = parts.box ? (size_t)parts.box->low[0] * plane : 0;
    size_t count =
        parts.box ? (size_t)(parts.box->high[0] + 1) * plane - first : cfm_grid_nodes(grid);
    job->defect = 0;
    cfm_status status = solve_field(job, parts, 0, job->u);
    for (int family = 1; family < stencils_of(job)->media->family_count && !status; family++) {
        status = solve_field(job, parts, family, job->field);
        combine(job, count, (combination){job->u + first, job->field + first, 1, 1, 0});
    }
    if (job->at.excess > job->at.level)
        combine(job, count,
                (combination){job->u, job->u, 1, 0, x[job->at.level] / job->level_scale});
    return status;
}

static void find_ghosts(const iteration *job, bool data, const double *x, double *out)
{
    const cfm_equations *equations = job->equations;
    size_t nodes = cfm_grid_nodes(&job->work->problem->grid);
    if (equations->couplings->items)
        cfm_couplings_apply(job->work->pool, equations->couplings, job->u, out);
    else
        memset(out, 0, job->at.band * sizeof *out);
    for (int f = 0; f < CFM_FEEDBACKS; f++)
        cfm_feedback_apply(equations->feedbacks[f], data ? equations->offsets[f] : NULL, job->u,
                           nodes, x, equations->lambdas[f], out);
    if (data)
        combine(job, job->at.band, (combination){out, equations->corrections->ghosts, 1, 1, 0});
}

/* out = T(x), or without the data T' x. A singular solver leaves the level open, and where a body
 * or a reaction fixes it, the right one leaves no defect. */
static cfm_status respond(iteration *job, bool data, const double *x, double *out)
{
    const cfm_problem *problem = job->work->problem;
    const cfm_band *band = &stencils_of(job)->atlas->band;
    cfm_status status = solve_fields(job, data, x);
    if (status)
        return status;
    find_ghosts(job, data, x, out);
    for (size_t b = 0; b < job->at.level - job->at.band; b++)
        out[job->at.band + b] = job->u[cfm_grid_node(&problem->grid, band->nodes[b].index)];
    if (job->at.excess > job->at.level)
        out[job->at.level] =
            x[job->at.level] - job->level_scale * job->defect / cfm_box_eigenvalue(&problem->grid);
    cfm_uneven_input input = {job->u, x, data ? problem->mean_gradient : (double[3]){0},
                              job->excess_scale};
    if (job->at.size > job->at.excess)
        cfm_uneven_apply(job->work->pool, &job->equations->left->uneven, input, job->spare,
                         out + job->at.excess);
    return CFM_OK;
}

static cfm_status apply(void *user, const double *x, double *y)
{
    iteration *job = user;
    job->products++;
    double done = (double)job->products / (job->products + USUAL_ITERATIONS);
    cfm_status status = cfm_work_report(job->work, "linear", 0.4 + 0.5 * done);
    if (!status && job->products <= job->restart)
        status = cfm_work_claim(job->work, (double)(job->at.size * sizeof *x));
    if (!status)
        status = respond(job, false, x, y);
    if (!status)
        combine(job, job->at.size, (combination){y, x, -1, 1, 0});
    return status;
}

/* T(x) - x, for x = job->start + `step`, which is left in job->whole. Leaves its u too. */
static cfm_status find_residual(void *user, const double *step, double *r)
{
    iteration *job = user;
    if (step)
        memcpy(job->whole, step, job->at.size * sizeof *step);
    else
        memset(job->whole, 0, job->at.size * sizeof *step);
    combine(job, job->at.band, (combination){job->whole, job->start, 1, 1, 0});
    cfm_status status = respond(job, true, job->whole, r);
    if (!status)
        combine(job, job->at.size, (combination){r, job->whole, 1, -1, 0});
    return status;
}

/* Where only weak Robin walls hold u, they divide an error in the flux by their Biot number. */
static double biot_number(const cfm_laplacian *laplacian)
{
    double sum = 0;
    for (int face = 0; face < 2 * laplacian->grid.dim; face++) {
        int axis = face / 2;
        sum += cfm_laplacian_leak(laplacian, axis, face % 2) * laplacian->grid.shape[axis];
    }
    return sum > 0 && sum < 1 ? sum : 1;
}

static double tolerance(const iteration *job)
{
    const cfm_laplacian *laplacian = &stencils_of(job)->laplacian;
    const int *shape = laplacian->grid.shape;
    double nodes = fmax(fmax(shape[0], shape[1]), shape[2]);
    double aim = fmin(SHARE_OF_ERROR * pow(nodes, -laplacian->order),
                      stencils_of(job)->media->balanced ? LOOSEST_WHEN_BALANCED : LOOSEST);
    if (job->equations->corrections->passive &&
        (double)cfm_grid_nodes(&laplacian->grid) > LARGE_GRID) {
        double bend = pow(cfm_atlas_curvature(stencils_of(job)->atlas), laplacian->order);
        aim = fmax(aim, fmin(SHARE_OF_BEND * bend, LOOSEST_WHEN_PASSIVE));
    }
    if (!stencils_of(job)->media->balanced)
        aim *= fmin(EXTRAPOLATED_CELLS / nodes, 1);
    return fmax(aim * biot_number(laplacian) / job->equations->left->balance.clusters.amplification,
                TIGHTEST);
}

/* `first` and `step` are vectors to work in. */
static cfm_status iterate(iteration *job, double *first, double *step, cfm_nodal_solution *solution)
{
    cfm_gmres_task task = {job->at.size,    apply,          job,
                           tolerance(job),  MAX_ITERATIONS, job->restart,
                           job->work->pool, find_residual};
    cfm_gmres_report report = {0};
    const cfm_corrections *earlier = job->equations->earlier;
    bool resumes = earlier && earlier->first_residual > 0 && job->at.size == job->at.band;
    job->start = resumes ? earlier->ghosts : job->equations->corrections->ghosts;
    cfm_status status = find_residual(job, NULL, first);
    if (status)
        return status;
    double start = cblas_dnrm2((int)job->at.size, first, 1);
    double whole = resumes ? fmax(earlier->first_residual, start) : start;
    job->equations->corrections->first_residual = whole;
    task.tolerance *= resumes && start > 0 ? whole / start : 1;
    status = cfm_gmres(&task, first, step, &report, job->work->error);
    if (status)
        return status;
    double level =
        cblas_dnrm2((int)job->at.band, job->whole, 1) + fabs(job->u[0]) * job->level_scale;
    solution->iterations = report.iterations;
    solution->residual =
        start == 0 ? 0 : report.residual * start / (whole + SHARE_OF_LEVEL * level);
    if (solution->residual <= ACCEPTABLE || !isfinite(start))
        return CFM_OK;
    return cfm_fail(job->work->error, CFM_NOT_CONVERGED, "/solver/linear",
                    "the iteration stopped at a residual of %.2g after %d steps",
                    solution->residual, solution->iterations);
}

/* An error e in each ghost moves u by up to e L / h, and one in the excess by e over the least
 * eigenvalue. */
static void lay_out(iteration *job)
{
    const cfm_stencils *stencils = stencils_of(job);
    const cfm_media *media = stencils->media;
    const cfm_grid *grid = &stencils->laplacian.grid;
    double nodes = (double)cfm_grid_nodes(grid);
    double least = cfm_box_eigenvalue(grid);
    double shift = INFINITY;
    for (int family = 0; family < media->family_count; family++)
        shift = fmin(shift, media->shifts[family]);
    layout *at = &job->at;
    at->band = stencils->atlas->patches.ghost_count;
    at->level = at->band + (media->family_count > 1 ? stencils->atlas->band.count : 0);
    at->excess = at->level + (shift == 0 && cfm_laplacian_is_singular(&stencils->laplacian) &&
                              job->equations->left->balance.clusters.anchored);
    at->size = at->excess + (media->uneven ? cfm_grid_nodes(grid) : 0);
    job->level_scale = sqrt((double)at->band + 1);
    job->excess_scale =
        job->level_scale / sqrt(nodes) / (sqrt(least) / cfm_grid_largest_spacing(grid) + shift);
    job->restart = media->uneven && nodes > SHORT_VECTOR ? LONG_RESTART : CFM_GMRES_RESTART;
}

static cfm_status acquire_solvers(iteration *job, cfm_linear kind)
{
    cfm_status status = CFM_OK;
    job->crops = !stencils_of(job)->media->uneven;
    for (int family = 0; family < stencils_of(job)->media->family_count && !status; family++) {
        cfm_laplacian laplacian = cfm_family_laplacian(stencils_of(job), family);
        status = cfm_work_claim(job->work, cfm_direct_estimate_bytes(&laplacian, kind));
        if (!status)
            status = cfm_direct_acquire(job->work->cache, &laplacian, kind, &job->direct[family],
                                        job->work->error);
        job->crops = job->crops && !status && cfm_direct_can_crop(job->direct[family]);
    }
    return status;
}

static cfm_status conclude(const iteration *job, const double *x, cfm_nodal_solution *solution)
{
    solution->defect = job->at.excess > job->at.level ? 0 : job->defect;
    return cfm_residual_check(job->work, job->equations->right_side, parts_of(job, true, x),
                              solution->u, solution->defect, solution->range, &solution->residual);
}

static cfm_status iterate_in_memory(iteration *job, cfm_nodal_solution *solution)
{
    size_t size = job->at.size;
    size_t field = job->at.level > job->at.band ? cfm_grid_nodes(&job->work->problem->grid) : 0;
    size_t numbers = 3 * size + field + job->equations->left->uneven.rows.wall_terms.count;
    cfm_status status = cfm_work_claim(job->work, (double)((numbers + size) * sizeof(double)));
    if (status)
        return status;
    double *block = cfm_allocate(numbers, sizeof(double));
    if (!block)
        return cfm_fail_memory(job->work->error);
    job->field = block;
    job->whole = block + field;
    job->spare = job->whole + 3 * size;
    status = iterate(job, job->whole + size, job->whole + 2 * size, solution);
    if (!status)
        status = conclude(job, job->whole, solution);
    if (!status)
        memcpy(job->equations->corrections->ghosts, job->whole, job->at.band * sizeof(double));
    free(block);
    return status;
}

cfm_status cfm_equations_iterate(cfm_work *work, const cfm_equations *equations,
                                 cfm_nodal_solution *solution)
{
    iteration job = {work, equations, .u = solution->u};
    const double *ghosts = equations->corrections->ghosts;
    double claimed = work->bytes;
    lay_out(&job);
    cfm_status status = acquire_solvers(&job, solution->linear);
    if (!status && (equations->couplings->items || job.at.size > job.at.band)) {
        status = iterate_in_memory(&job, solution);
    } else if (!status) {
        status = solve_fields(&job, true, ghosts);
        status = status ? status : conclude(&job, ghosts, solution);
    }
    cfm_work_unclaim(work, work->bytes - claimed);
    return status;
}
