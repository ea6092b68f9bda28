#include "core/linear/modes.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Below this, a split costs more than it saves. Measured with AVX2, and with AVX-512. */
enum { SMALLEST_TO_SPLIT = 11, SMALLEST_WITH_WIDE_VECTORS = 20 };

/* LAPACK's eigenvectors of a symmetric tridiagonal matrix; OpenBLAS has no header for it. */
void dstevr_(const char *jobz, const char *range, const int *n, double *d, double *e,
             const double *vl, const double *vu, const int *il, const int *iu, const double *abstol,
             int *m, double *w, double *z, const int *ldz, int *isuppz, double *work,
             const int *lwork, int *iwork, const int *liwork, int *info, size_t, size_t);

/* Some rows, and the j or k that each stands for. */
typedef struct {
    cfm_rows rows;
    int64_t first, step;
} indices;

typedef struct {
    indices of[2];
    bool sine;
} block;

typedef struct {
    cfm_modes *modes;
    int64_t divisor; /* D */
    int root_count;
    block roots[2], leaves[CFM_MAX_BLOCKS];
} planner;

static indices every_other(indices all, int start)
{
    cfm_rows rows = {all.rows.first + start * all.rows.step, 2 * all.rows.step,
                     (all.rows.count + 1 - start) / 2};
    return (indices){rows, all.first + start * all.step, 2 * all.step};
}

/* After a fold the sums lie in the first half, and the differences in the second, backwards. */
static indices folded_half(indices all, bool sums)
{
    cfm_rows rows = all.rows;
    all.rows =
        sums ? (cfm_rows){rows.first, rows.step, (rows.count + 1) / 2}
             : (cfm_rows){rows.first + (rows.count - 1) * rows.step, -rows.step, rows.count / 2};
    return all;
}

/* Mirroring j to S - j multiplies an entry by (-1)^(S k / D), and a sine by -1 too. */
static bool try_fold(const planner *plan, block whole, int side, block halves[2])
{
    indices mirrored = whole.of[side];
    indices other = whole.of[!side];
    int64_t sum = 2 * mirrored.first + (mirrored.rows.count - 1) * mirrored.step;
    int64_t divisor = plan->divisor;
    if (sum * other.first % divisor || sum * other.step % (2 * divisor) != divisor)
        return false;
    bool first_is_even = (sum * other.first / divisor + whole.sine) % 2 == 0;
    for (int half = 0; half < 2; half++) {
        halves[half].sine = whole.sine;
        halves[half].of[side] = folded_half(mirrored, first_is_even == (half == 0));
        halves[half].of[!side] = every_other(other, half);
    }
    return true;
}

/* With j = 2a + 1 and k = 4q +- 1 in units that make D = 4m, and t = pi j / D, the entries at j and
 * its mirror are both sums of cos 4qt and sin 4qt. */
static bool try_rotate(const planner *plan, block whole, block halves[2])
{
    indices nodes = whole.of[CFM_NODES];
    indices modes = whole.of[CFM_MODES];
    int count = nodes.rows.count;
    if (count % 2 || modes.rows.count != count || nodes.step != 2 * nodes.first ||
        modes.step != 2 * modes.first || plan->divisor != nodes.step * modes.step * count)
        return false;
    for (int half = 0; half < 2; half++) {
        halves[half] =
            (block){{folded_half(nodes, half == 0), every_other(modes, half)}, half == 1};
        halves[half].of[CFM_MODES].first = half * halves[half].of[CFM_MODES].step;
    }
    return true;
}

static void add_pass(cfm_modes *modes, int side, cfm_pass pass)
{
    pass.offset = modes->entry_count;
    modes->entry_count += pass.kind == CFM_ROTATE ? (size_t)pass.rows.count : 0;
    modes->passes[side][modes->pass_count[side]++] = pass;
}

static bool try_split(const planner *plan, block whole, block halves[2])
{
    for (int side = 0; side < 2; side++)
        if (try_fold(plan, whole, side, halves)) {
            add_pass(plan->modes, side, (cfm_pass){CFM_FOLD, .rows = whole.of[side].rows});
            return true;
        }
    if (!try_rotate(plan, whole, halves))
        return false;
    add_pass(plan->modes, CFM_NODES,
             (cfm_pass){CFM_ROTATE, whole.sine, .rows = whole.of[CFM_NODES].rows});
    add_pass(plan->modes, CFM_MODES,
             (cfm_pass){CFM_RECOMBINE, whole.sine, .rows = whole.of[CFM_MODES].rows});
    return true;
}

/* Splits each block in turn for as long as it can, so a pass follows those that lead to it. */
static void split_blocks(planner *plan)
{
    cfm_modes *modes = plan->modes;
    int smallest = (cfm_has_wide_vectors() ? SMALLEST_WITH_WIDE_VECTORS : SMALLEST_TO_SPLIT) +
                   3 * modes->count / CFM_MAX_BLOCKS;
    for (int b = 0; b < modes->block_count; b++) {
        block halves[2];
        while (plan->leaves[b].of[CFM_NODES].rows.count >= smallest &&
               modes->block_count < CFM_MAX_BLOCKS && try_split(plan, plan->leaves[b], halves)) {
            plan->leaves[b] = halves[0];
            plan->leaves[modes->block_count++] = halves[1];
        }
    }
}

/* dgemm walks forwards. */
static indices ascending(indices all)
{
    int last = all.rows.count - 1;
    if (all.rows.step > 0)
        return all;
    return (indices){{all.rows.first + last * all.rows.step, -all.rows.step, all.rows.count},
                     all.first + last * all.step,
                     -all.step};
}

static void choose_roots(const cfm_laplacian *laplacian, int axis, planner *plan)
{
    int cells = laplacian->grid.shape[axis] - 1;
    cfm_span span = cfm_laplacian_span(laplacian, axis);
    cfm_rows all = {0, 1, span.count};
    bool fixed[2] = {laplacian->wall[axis][0] == CFM_WALL_DIRICHLET,
                     laplacian->wall[axis][1] == CFM_WALL_DIRICHLET};
    bool mixed = fixed[0] != fixed[1];
    plan->divisor = mixed ? 2 * (int64_t)cells : cells;
    plan->root_count = 1;
    plan->roots[0] = (block){{{all, span.first, 1}, {all, mixed || fixed[0], 1 + mixed}}, fixed[0]};
    if (!laplacian->grid.periodic[axis])
        return;
    cfm_rows even = {0, 1, cells / 2 + 1};
    cfm_rows odd = {cells - 1, -1, (cells - 1) / 2};
    add_pass(plan->modes, CFM_NODES, (cfm_pass){CFM_FOLD, .rows = {1, 1, cells - 1}});
    plan->roots[0] = (block){{{even, 0, 1}, {even, 0, 2}}, false};
    plan->roots[1] = (block){{{odd, 1, 1}, {odd, 2, 2}}, true};
    plan->root_count += odd.count > 0;
}

static bool has_robin_wall(const cfm_laplacian *laplacian, int axis)
{
    return laplacian->alpha[axis][0] > 0 || laplacian->alpha[axis][1] > 0;
}

static void make_plan(const cfm_laplacian *laplacian, int axis, cfm_modes *modes, planner *plan)
{
    *modes = (cfm_modes){.count = cfm_laplacian_span(laplacian, axis).count};
    plan->modes = modes;
    choose_roots(laplacian, axis, plan);
    memcpy(plan->leaves, plan->roots, sizeof plan->roots);
    modes->block_count = plan->root_count;
    if (!has_robin_wall(laplacian, axis))
        split_blocks(plan);
    for (int b = 0; b < modes->block_count; b++) {
        cfm_rows *rows = modes->blocks[b].rows;
        for (int side = 0; side < 2; side++) {
            plan->leaves[b].of[side] = ascending(plan->leaves[b].of[side]);
            rows[side] = plan->leaves[b].of[side].rows;
        }
        modes->blocks[b].offset = modes->entry_count;
        modes->entry_count += (size_t)rows[CFM_NODES].count * (size_t)rows[CFM_MODES].count;
    }
}

double cfm_modes_cost(const cfm_laplacian *laplacian, int axis)
{
    cfm_modes modes;
    planner plan = {0};
    make_plan(laplacian, axis, &modes, &plan);
    return (double)modes.entry_count;
}

/* sin(pi n / d), from an angle of at most pi / 2. */
static double sine_of(int64_t n, int64_t d)
{
    double sign = n % (2 * d) < d ? 1 : -1;
    n %= d;
    return sign * sin(M_PI * (double)(2 * n < d ? n : d - n) / (double)d);
}

static void fill_rotations(cfm_modes *modes)
{
    for (const cfm_pass *pass = modes->passes[CFM_NODES];
         pass < modes->passes[CFM_NODES] + modes->pass_count[CFM_NODES]; pass++) {
        int64_t count = pass->rows.count;
        for (int64_t j = 1; pass->kind == CFM_ROTATE && j < count; j += 2) {
            double *pair = modes->entries + pass->offset + j - 1;
            pair[pass->sine] = sine_of(2 * count - j, 4 * count);
            pair[!pass->sine] = sine_of(j, 4 * count);
        }
    }
}

static bool fill_entries(const planner *plan)
{
    int64_t turn = 4 * plan->divisor;
    double *sines = cfm_allocate((size_t)turn, sizeof *sines);
    if (!sines)
        return false;
    for (int64_t n = 0; n < turn; n++)
        sines[n] = sine_of(n, turn / 2);
    fill_rotations(plan->modes);
    double *entry = plan->modes->entries + plan->modes->blocks[0].offset;
    for (const block *leaf = plan->leaves; leaf < plan->leaves + plan->modes->block_count; leaf++)
        for (int m = 0; m < leaf->of[CFM_MODES].rows.count; m++) {
            int64_t k = leaf->of[CFM_MODES].first + m * leaf->of[CFM_MODES].step;
            int64_t angle =
                (2 * k * leaf->of[CFM_NODES].first + (leaf->sine ? 0 : turn / 4)) % turn;
            int64_t step = (2 * k * leaf->of[CFM_NODES].step % turn + turn) % turn;
            for (int n = 0; n < leaf->of[CFM_NODES].rows.count; n++) {
                *entry++ = sines[angle];
                angle += angle + step < turn ? step : step - turn;
            }
        }
    free(sines);
    return true;
}

static void fill_spectrum(const planner *plan, double h, int cells)
{
    for (const block *root = plan->roots; root < plan->roots + plan->root_count; root++)
        for (int m = 0; m < root->of[CFM_MODES].rows.count; m++) {
            int64_t k = root->of[CFM_MODES].first + m * root->of[CFM_MODES].step;
            int row = root->of[CFM_MODES].rows.first + m * root->of[CFM_MODES].rows.step;
            double root_of_value = 2 * sine_of(k, 2 * plan->divisor) / h;
            plan->modes->eigenvalues[row] = -root_of_value * root_of_value;
            plan->modes->mode_weights[row] = (k % plan->divisor ? 2.0 : 1.0) / cells;
        }
}

/* Rayleigh's quotient as a sum of squares, which keeps the digits of a tiny eigenvalue. */
static void finish_robin_mode(const cfm_laplacian *laplacian, int axis, cfm_modes *modes, int m)
{
    int last = modes->count - 1;
    double h = laplacian->grid.spacing[axis];
    double *v = modes->entries + (size_t)m * (size_t)modes->count;
    for (int j = 0; j <= last; j++)
        v[j] /= sqrt(modes->node_weights[j]);
    double energy = cfm_laplacian_leak(laplacian, axis, 0) * v[0] * v[0] +
                    cfm_laplacian_leak(laplacian, axis, 1) * v[last] * v[last];
    for (int j = 0; j < last; j++)
        energy += (v[j + 1] - v[j]) * (v[j + 1] - v[j]);
    modes->eigenvalues[m] = -energy / (h * h);
    modes->mode_weights[m] = 1;
}

static cfm_status find_robin_modes(const cfm_laplacian *laplacian, int axis, cfm_modes *modes,
                                   cfm_error *error)
{
    const int n = modes->count;
    const int real_work = 20 * n;
    const int integer_work = 10 * n;
    double *diagonal = cfm_allocate_zeros(22 * (size_t)n, sizeof(double));
    int *integers = cfm_allocate_zeros(12 * (size_t)n, sizeof(int));
    int info = 0;
    bool ready = diagonal && integers;
    if (ready) {
        double *beside = diagonal + n;
        const double *w = modes->node_weights;
        for (int j = 0; j < n; j++) {
            bool end = j == 0 || j == n - 1;
            diagonal[j] = (end ? 1 + cfm_laplacian_leak(laplacian, axis, j > 0) : 2) / w[j];
            beside[j] = j < n - 1 ? -1 / sqrt(w[j] * w[j + 1]) : 0;
        }
        const double zero = 0;
        int found = 0;
        dstevr_("V", "A", &n, diagonal, beside, &zero, &zero, &n, &n, &zero, &found,
                modes->eigenvalues, modes->entries, &n, integers + integer_work, beside + n,
                &real_work, integers, &integer_work, &info, 1, 1);
    }
    free(diagonal);
    free(integers);
    if (!ready)
        return cfm_fail_memory(error);
    if (info)
        return cfm_fail(error, CFM_INTERNAL, "/solver/linear",
                        "LAPACK found no eigenvectors for the Robin walls: use superlu");
    for (int m = 0; m < n; m++)
        finish_robin_mode(laplacian, axis, modes, m);
    return CFM_OK;
}

cfm_status cfm_modes_build(const cfm_laplacian *laplacian, int axis, cfm_modes *modes,
                           cfm_error *error)
{
    planner plan = {0};
    make_plan(laplacian, axis, modes, &plan);
    modes->eigenvalues = cfm_allocate(3 * (size_t)modes->count, sizeof(double));
    modes->entries = cfm_allocate(modes->entry_count, sizeof(double));
    if (!modes->eigenvalues || !modes->entries)
        return cfm_fail_memory(error);
    modes->node_weights = modes->eigenvalues + modes->count;
    modes->mode_weights = modes->node_weights + modes->count;
    int first = cfm_laplacian_span(laplacian, axis).first;
    for (int j = 0; j < modes->count; j++)
        modes->node_weights[j] = cfm_laplacian_weight(laplacian, axis, first + j);
    if (has_robin_wall(laplacian, axis))
        return find_robin_modes(laplacian, axis, modes, error);
    fill_spectrum(&plan, laplacian->grid.spacing[axis], laplacian->grid.shape[axis] - 1);
    return fill_entries(&plan) ? CFM_OK : cfm_fail_memory(error);
}

void cfm_modes_release(cfm_modes *modes)
{
    free(modes->eigenvalues);
    free(modes->entries);
}
