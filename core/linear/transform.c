/* Fast diagonalisation. In the eigenvectors of every axis but one, L is p + q A along each line of
 * that one, which is tridiagonal. */
#include "core/linear/chains.h"
#include "core/linear/method.h"
#include "core/linear/modes.h"
#include "core/support/failure.h"
#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A panel and its spare fill part of the second cache, unless dgemm needs them wider. */
enum { PANEL_NUMBERS = 36000, NARROWEST_PRODUCT = 64 };

/* With fewer planes for each thread, the work is shared out by panels. */
enum { PLANES_PER_THREAD = 4 };

/* In multiplications a node: an axis must be dearer than the first by this to be solved along. */
#define CLEARLY_DEARER 10.0

/* Measured on one core: of a node's passes, and of one multiplication in dgemm. */
#define SECONDS_PER_NODE 3e-9
#define SECONDS_PER_PRODUCT 1e-10

/* Two panels for each of a few threads. */
#define SCRATCH_BYTES_PER_NUMBER 64.0

/* Beyond this many entries, the eigenvectors of a Robin axis pass LAPACK's 32-bit indices. */
#define MOST_ENTRIES 2e9

/* How the lines along one axis are dealt into panels. */
typedef struct {
    int lane_axis, outer_axis;
    int width, pitch;
} sweep;

typedef struct {
    const cfm_laplacian *laplacian;
    int solved_axis;
    cfm_span spans[3];
    sweep sweeps[3];
    size_t panel_size;
    cfm_modes modes[3];
    double *scratch; /* two panels for each thread */
    int threads;
} transform;

static int padded(int count)
{
    return (count + CFM_LANES - 1) / CFM_LANES * CFM_LANES;
}

/* The dearest to diagonalise; the first if they are near, as its lines are the farthest apart. */
static int choose_solved_axis(const cfm_laplacian *laplacian, double cost_per_node[3])
{
    int chosen = 0;
    for (int k = 0; k < laplacian->grid.dim; k++) {
        cost_per_node[k] = cfm_modes_cost(laplacian, k) / cfm_laplacian_span(laplacian, k).count;
        chosen = cost_per_node[k] > cost_per_node[chosen] + CLEARLY_DEARER ? k : chosen;
    }
    return chosen;
}

static sweep plan_sweep(const cfm_laplacian *laplacian, int axis, bool solved)
{
    int last = laplacian->grid.dim - 1;
    sweep out = {.lane_axis = axis == last ? last - 1 : last};
    out.outer_axis = 3 - axis - out.lane_axis;
    int length = cfm_laplacian_span(laplacian, axis).count;
    int lanes = cfm_laplacian_span(laplacian, out.lane_axis).count;
    int least = solved ? 2 * CFM_LANES : NARROWEST_PRODUCT;
    int most = padded((int)fmax(fmin((double)PANEL_NUMBERS / length, CFM_MOST_CHAINS), least));
    out.width = padded((lanes - 1) / ((lanes - 1) / most + 1) + 1);
    out.pitch = out.width | CFM_LANES; /* an odd number of cache lines */
    return out;
}

static size_t panel_size(const cfm_laplacian *laplacian, int solved_axis)
{
    size_t largest = 0;
    for (int k = 0; k < laplacian->grid.dim; k++) {
        size_t size = (size_t)plan_sweep(laplacian, k, k == solved_axis).pitch *
                      (size_t)cfm_laplacian_span(laplacian, k).count;
        largest = size > largest ? size : largest;
    }
    return largest;
}

static cfm_status check(const cfm_laplacian *laplacian, cfm_error *error)
{
    double costs[3];
    int solved = choose_solved_axis(laplacian, costs);
    for (int k = 0; k < laplacian->grid.dim; k++)
        if (k != solved && costs[k] * laplacian->grid.shape[k] > MOST_ENTRIES)
            return cfm_fail(error, CFM_TOO_LARGE, "/grid/shape",
                            "%d nodes along %c are too many for the transform: use a coarser grid",
                            laplacian->grid.shape[k], cfm_axis_name(k));
    return CFM_OK;
}

static cfm_cost estimate(const cfm_laplacian *laplacian)
{
    double costs[3];
    int solved = choose_solved_axis(laplacian, costs);
    double unknowns = (double)cfm_laplacian_unknowns(laplacian);
    cfm_cost cost = {SCRATCH_BYTES_PER_NUMBER * (double)panel_size(laplacian, solved),
                     SECONDS_PER_NODE * unknowns};
    for (int k = 0; k < laplacian->grid.dim; k++) {
        cost.bytes += k == solved ? 0 : 8 * costs[k] * laplacian->grid.shape[k];
        cost.seconds += k == solved ? 0 : SECONDS_PER_PRODUCT * costs[k] * unknowns;
    }
    return cost;
}

static void destroy(void *state)
{
    transform *solver = state;
    for (int k = 0; k < 3; k++)
        cfm_modes_release(&solver->modes[k]);
    free(solver->scratch);
    free(solver);
}

static cfm_status build(const cfm_laplacian *laplacian, void **state, size_t *bytes,
                        cfm_error *error)
{
    transform *solver = *state = calloc(1, sizeof *solver);
    if (!solver)
        return cfm_fail_memory(error);
    double costs[3];
    solver->laplacian = laplacian;
    solver->solved_axis = choose_solved_axis(laplacian, costs);
    solver->panel_size = panel_size(laplacian, solver->solved_axis);
    *bytes = sizeof *solver + (size_t)estimate(laplacian).bytes;
    cfm_status status = CFM_OK;
    for (int k = 0; k < 3; k++)
        solver->spans[k] = cfm_laplacian_span(laplacian, k);
    for (int k = 0; k < laplacian->grid.dim && !status; k++) {
        solver->sweeps[k] = plan_sweep(laplacian, k, k == solver->solved_axis);
        if (k != solver->solved_axis)
            status = cfm_modes_build(laplacian, k, &solver->modes[k], error);
    }
    return status;
}

static void solve_panel(const transform *solver, const cfm_panel *panel, int outer, int first_lane,
                        cfm_span kept)
{
    const cfm_laplacian *laplacian = solver->laplacian;
    int axis = solver->solved_axis;
    const sweep *plan = &solver->sweeps[axis];
    const cfm_modes *lanes = &solver->modes[plan->lane_axis];
    double squared = laplacian->grid.spacing[axis] * laplacian->grid.spacing[axis];
    double b = laplacian->grid.dim == 3 ? solver->modes[plan->outer_axis].eigenvalues[outer] : 0;
    double p_start = b * cfm_laplacian_axis_factor(laplacian, plan->outer_axis) - laplacian->shift;
    double p_slope = cfm_laplacian_axis_factor(laplacian, plan->lane_axis) +
                     b * cfm_laplacian_pair_factor(laplacian, plan->lane_axis, plan->outer_axis);
    double q_start = cfm_laplacian_axis_factor(laplacian, axis) +
                     b * cfm_laplacian_pair_factor(laplacian, axis, plan->outer_axis);
    double q_slope = cfm_laplacian_pair_factor(laplacian, axis, plan->lane_axis) +
                     b * cfm_laplacian_triple_factor(laplacian);
    cfm_chains chains;
    chains.scale = -squared;
    for (int lane = 0; lane < panel->width; lane++) {
        double a = first_lane + lane < lanes->count ? lanes->eigenvalues[first_lane + lane] : 0;
        chains.q[lane] = q_start + a * q_slope;
        chains.diagonal[lane] = -squared * (p_start + a * p_slope);
    }
    cfm_span span = solver->spans[axis];
    if (laplacian->grid.periodic[axis]) {
        cfm_chains_solve_rings(&chains, span.count, panel);
        return;
    }
    cfm_chain_end ends[2];
    for (int side = 0; side < 2; side++)
        ends[side] = (cfm_chain_end){
            cfm_laplacian_leak(laplacian, axis, side),
            cfm_laplacian_weight(laplacian, axis, span.first + side * (span.count - 1)),
            side ? span.count - kept.first - kept.count : kept.first};
    cfm_chains_solve(&chains, (cfm_rows){kept.first, 1, kept.count}, ends, panel);
}

/* The axes go to modes, and come back, from the last down, so memory is first read in its order.
 * Along one that has nodes, only the box's are touched. */
typedef struct {
    const transform *solver;
    double *values;
    cfm_span kept[3]; /* the box, counted from the first unknown */
    int axis;
    bool back;
} pass;

static cfm_span span_across(const pass *job, int other)
{
    int solved = job->solver->solved_axis;
    bool has_nodes = job->axis != solved && (other == solved || (other < job->axis) != job->back);
    return has_nodes ? job->kept[other] : (cfm_span){0, job->solver->spans[other].count};
}

static size_t count_panels(const pass *job)
{
    const sweep *plan = &job->solver->sweeps[job->axis];
    return cfm_pool_pieces((size_t)span_across(job, plan->lane_axis).count, (size_t)plan->width);
}

static void clear_other_rows(const cfm_panel *panel, int length, cfm_span rows)
{
    size_t row_bytes = (size_t)panel->pitch * sizeof(double);
    int end = rows.first + rows.count;
    memset(panel->data, 0, (size_t)rows.first * row_bytes);
    memset(panel->data + (ptrdiff_t)end * panel->pitch, 0, (size_t)(length - end) * row_bytes);
}

/* Loads or stores some rows of a panel. */
static void move_rows(cfm_panel panel, cfm_lines lines, cfm_span rows, const double *weights,
                      bool loading)
{
    panel.data += (ptrdiff_t)rows.first * panel.pitch;
    lines.first += rows.first * lines.along;
    lines.length = rows.count;
    (loading ? cfm_panel_load : cfm_panel_store)(&panel, &lines,
                                                 weights ? weights + rows.first : NULL);
}

static void run_panel(const pass *job, int outer, int lane, int count, double *scratch)
{
    const transform *solver = job->solver;
    const cfm_grid *grid = &solver->laplacian->grid;
    const sweep *plan = &solver->sweeps[job->axis];
    const cfm_modes *modes = &solver->modes[job->axis];
    ptrdiff_t strides[3] = {(ptrdiff_t)grid->shape[1] * grid->shape[2], grid->shape[2], 1};
    int index[3] = {solver->spans[0].first, solver->spans[1].first, solver->spans[2].first};
    index[plan->outer_axis] += outer;
    index[plan->lane_axis] += lane;
    cfm_lines lines = {job->values + cfm_grid_node(grid, index), strides[job->axis],
                       strides[plan->lane_axis], solver->spans[job->axis].count, count};
    cfm_panel panel = {scratch, scratch + solver->panel_size, padded(count), plan->pitch};
    cfm_span all = {0, lines.length};
    cfm_span nodes = job->kept[job->axis];
    bool solved = job->axis == solver->solved_axis;
    if (solved ? grid->periodic[job->axis] : !job->back)
        clear_other_rows(&panel, lines.length, nodes);
    move_rows(panel, lines, job->back ? all : nodes, job->back ? NULL : modes->node_weights, true);
    if (solved)
        solve_panel(solver, &panel, outer, lane, nodes);
    else
        cfm_modes_apply(modes, job->back, &panel);
    move_rows(panel, lines, job->back || solved ? nodes : all,
              job->back ? NULL : modes->mode_weights, false);
}

static void run_panels(void *shared, size_t begin, size_t end, int thread)
{
    const pass *job = shared;
    const transform *solver = job->solver;
    const sweep *plan = &solver->sweeps[job->axis];
    cfm_span lanes = span_across(job, plan->lane_axis);
    size_t panels = count_panels(job);
    for (size_t number = begin; number < end; number++) {
        int done = (int)(number % panels) * plan->width;
        run_panel(job, span_across(job, plan->outer_axis).first + (int)(number / panels),
                  lanes.first + done, cfm_clamp(lanes.count - done, 0, plan->width),
                  solver->scratch + 2 * (size_t)thread * solver->panel_size);
    }
}

static void run_sweep(cfm_pool *pool, pass job)
{
    const sweep *plan = &job.solver->sweeps[job.axis];
    size_t size = (size_t)plan->width * (size_t)job.solver->spans[job.axis].count;
    cfm_pool_run(pool, count_panels(&job) * (size_t)span_across(&job, plan->outer_axis).count,
                 1 + PANEL_NUMBERS / size, run_panels, &job);
}

/* Both transforms of a plane across x, while it is in the cache. */
static void run_planes(void *shared, size_t begin, size_t end, int thread)
{
    pass job = *(const pass *)shared;
    for (size_t plane = begin; plane < end; plane++)
        for (int turn = 0; turn < 2; turn++) {
            job.axis = 2 - turn;
            run_panels(&job, plane * count_panels(&job), (plane + 1) * count_panels(&job), thread);
        }
}

static void change_basis(cfm_pool *pool, pass job, bool back)
{
    const transform *solver = job.solver;
    int dim = solver->laplacian->grid.dim;
    job.back = back;
    if (dim == 3 && solver->solved_axis == 0 &&
        job.kept[0].count >= PLANES_PER_THREAD * solver->threads) {
        cfm_pool_run(pool, (size_t)job.kept[0].count, 1, run_planes, &job);
        return;
    }
    for (int turn = 0; turn < dim; turn++) {
        job.axis = dim - 1 - turn;
        if (job.axis != solver->solved_axis)
            run_sweep(pool, job);
    }
}

static cfm_status solve_within(void *state, cfm_pool *pool, const cfm_node_box *box, double *values,
                               cfm_error *error)
{
    transform *solver = state;
    if (!solver->scratch) {
        solver->threads = cfm_pool_threads(pool);
        solver->scratch =
            cfm_allocate(2 * (size_t)solver->threads, solver->panel_size * sizeof(double));
    }
    if (!solver->scratch)
        return cfm_fail_memory(error);
    pass job = {solver, values, .axis = solver->solved_axis};
    for (int k = 0; k < 3; k++) {
        cfm_span all = solver->spans[k];
        int first = cfm_clamp(box->low[k] - all.first, 0, all.count);
        job.kept[k] =
            (cfm_span){first, cfm_clamp(box->high[k] + 1 - all.first, first, all.count) - first};
    }
    change_basis(pool, job, false);
    run_sweep(pool, job);
    change_basis(pool, job, true);
    return CFM_OK;
}

static cfm_status solve(void *state, cfm_pool *pool, double *values, cfm_error *error)
{
    const int *shape = ((const transform *)state)->laplacian->grid.shape;
    cfm_node_box whole = {.high = {shape[0] - 1, shape[1] - 1, shape[2] - 1}};
    return solve_within(state, pool, &whole, values, error);
}

const cfm_method cfm_transform_method = {check, estimate, build, solve, solve_within, destroy};
