#include "core/solve/charges/known.h"

#include "core/problem/coefficients.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>

/* In cells. A point that is nearer to a charge differs from it by rounding alone. */
#define COINCIDENT 1e-9

/* In cells: there Coulomb's potential is that of a charge on a node, at the node. */
#define NODE_RADIUS 0.3

/* On a periodic box the cutoff ends at about one period, unless the grid would not resolve it. */
#define WIDTHS_IN_A_PERIOD 6.0
#define NARROWEST_WIDTH 5.0 /* in cells */

/* In cells: how far beyond the box a scheme may read its data. */
#define MARGIN 1.0

static bool is_constant(const cfm_field *field)
{
    return !field || cfm_field_get_traits(field)->constant;
}

static cfm_medium_kind kind_of(const cfm_problem *problem, const cfm_material *material)
{
    bool constant = true;
    for (int entry = 0; entry < 6; entry++)
        constant = constant && is_constant(material->beta_fields[entry]);
    if (problem->voxels || !cfm_material_is_solved(material) ||
        cfm_field_may_jump(material->beta_fields[0]) ||
        (cfm_material_is_tensor(material) && (!constant || problem->axisymmetric)))
        return CFM_MEDIUM_ROUGH;
    return constant && is_constant(material->reaction) ? CFM_MEDIUM_UNIFORM : CFM_MEDIUM_SMOOTH;
}

/* With beta = L L', the skew is the inverse of L, scaled to a determinant of 1. */
static void find_skew(cfm_known *known)
{
    cfm_points origin = {.count = 1};
    double b[6][CFM_BATCH];
    int dim = known->problem->grid.dim;
    cfm_material_read_beta(known->problem, known->material, &origin, b);
    double xx = sqrt(b[0][0]);
    double yx = b[3][0] / xx;
    double zx = b[4][0] / xx;
    double yy = sqrt(b[1][0] - yx * yx);
    double zy = (b[5][0] - zx * yx) / yy;
    double zz = dim == 3 ? sqrt(b[2][0] - zx * zx - zy * zy) : sqrt(xx * yy);
    double mean = cbrt(xx) * cbrt(yy) * cbrt(zz);
    const double inverse[3][3] = {{1 / xx, 0, 0},
                                  {-yx / xx / yy, 1 / yy, 0},
                                  {(yx / yy * zy - zx) / xx / zz, -zy / yy / zz, 1 / zz}};
    known->beta = mean * mean;
    for (int entry = 0; entry < 9; entry++)
        known->skew[entry / 3][entry % 3] = mean * inverse[entry / 3][entry % 3];
}

static void skew_point(const cfm_known *known, const double point[3], double skewed[3])
{
    for (int k = 0; k < 3; k++)
        skewed[k] = cfm_dot(known->skew[k], point);
}

static cfm_extent skewed_box(const cfm_known *known)
{
    const cfm_grid *grid = &known->problem->grid;
    cfm_extent box = {{0}, {0}};
    for (int row = 0; row < grid->dim; row++)
        for (int k = 0; k < grid->dim; k++) {
            double low = known->skew[row][k] * (grid->min[k] - MARGIN * grid->spacing[k]);
            double high = known->skew[row][k] * (grid->max[k] + MARGIN * grid->spacing[k]);
            box.min[row] += fmin(low, high);
            box.max[row] += fmax(low, high);
        }
    return box;
}

static double cutoff_width(const cfm_grid *grid)
{
    double period = 0;
    for (int k = 0; k < grid->dim; k++)
        period = fmax(period, grid->periodic[k] ? grid->max[k] - grid->min[k] : 0);
    return period > 0
               ? fmax(period / WIDTHS_IN_A_PERIOD, NARROWEST_WIDTH * cfm_grid_largest_spacing(grid))
               : 0;
}

cfm_known cfm_known_make(const cfm_problem *problem, const cfm_material *material, int order)
{
    const cfm_grid *grid = &problem->grid;
    cfm_known known = {problem,
                       material,
                       kind_of(problem, material),
                       material->beta,
                       {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                       .sources = CFM_LIST(cfm_charge)};
    if (known.kind != CFM_MEDIUM_ROUGH && cfm_material_is_tensor(material))
        find_skew(&known);
    double screening = known.kind == CFM_MEDIUM_UNIFORM && material->reaction
                           ? cfm_field_get_traits(material->reaction)->value / known.beta
                           : 0;
    cfm_kernel kernel = {CFM_KERNEL_POTENTIAL, problem->axisymmetric ? 3 : grid->dim,
                         sqrt(screening), cutoff_width(grid),
                         .core = COINCIDENT * cfm_grid_largest_spacing(grid)};
    known.plan = (cfm_sum_plan){kernel, grid->dim, skewed_box(&known), .order = order};
    return known;
}

void cfm_known_release(cfm_known *known)
{
    free(known->sources.items);
    free(known->plan.readings);
    free(known->memo);
    cfm_fast_sum_destroy(known->sum);
    cfm_fast_sum_destroy(known->remainder);
    cfm_fast_sum_destroy(known->capped);
}

double cfm_known_beta_at(const cfm_known *known, const double point[3])
{
    const double along[3] = {1};
    return isnan(known->beta)
               ? cfm_material_flux_at(known->problem, known->material, point, along, along)
               : known->beta;
}

/* How many periods away a source can still reach the box, along each axis. */
static size_t count_copies(const cfm_known *known, const cfm_kernel *kernel, int periods[3])
{
    const cfm_grid *grid = &known->problem->grid;
    size_t copies = 1;
    for (int k = 0; k < 3; k++) {
        double along[3] = {k == 0, k == 1, k == 2};
        double stretch =
            cfm_material_is_tensor(known->material) && k < grid->dim
                ? sqrt(cfm_material_flux_at(known->problem, known->material, along, along, along) /
                       known->beta)
                : 1;
        double reach = stretch * cfm_kernel_reach(kernel) / (grid->max[k] - grid->min[k]);
        periods[k] = grid->periodic[k] && kernel->width > 0 ? (int)fmin(ceil(reach), 1e5) : 0;
        copies *= 2 * (size_t)periods[k] + 1;
    }
    return copies;
}

cfm_status cfm_known_create_sum(cfm_work *work, const cfm_known *known, const cfm_sum_plan *plan,
                                const cfm_charge *sources, size_t count, cfm_fast_sum **sum)
{
    const cfm_grid *grid = &known->problem->grid;
    cfm_assert_dim(grid);
    int periods[3];
    size_t copies = count_copies(known, &plan->kernel, periods);
    double bytes = 3.0 * sizeof(cfm_charge) * (double)copies * (double)count; /* with its tree */
    cfm_status status = cfm_work_claim(work, bytes);
    cfm_charge *all =
        status ? NULL : cfm_allocate(copies * count + plan->reading_count, sizeof *all);
    if (!all)
        return status ? status : cfm_fail_memory(work->error);
    for (size_t j = 0; j < copies * count; j++) {
        cfm_charge source = sources[j % count];
        size_t copy = j / count;
        for (int k = 0; k < grid->dim; k++) {
            size_t across = 2 * (size_t)periods[k] + 1;
            source.at[k] += ((int)(copy % across) - periods[k]) * (grid->max[k] - grid->min[k]);
            copy /= across;
        }
        all[j].charge = source.charge;
        skew_point(known, source.at, all[j].at);
    }
    cfm_sum_plan skewed = *plan;
    skewed.readings = all + copies * count;
    for (size_t i = 0; i < plan->reading_count; i++) {
        skewed.readings[i].charge = plan->readings[i].charge;
        skew_point(known, plan->readings[i].at, skewed.readings[i].at);
    }
    status = cfm_fast_sum_create(work, &skewed, all, copies * count, sum);
    free(all);
    cfm_work_unclaim(work, bytes);
    return status;
}

cfm_status cfm_known_build(cfm_work *work, cfm_known *known)
{
    const cfm_list *list = &known->sources;
    if (list->failed)
        return cfm_fail_memory(work->error);
    cfm_sum_plan plan = known->plan;
    cfm_status status =
        cfm_known_create_sum(work, known, &plan, list->items, list->count, &known->sum);
    plan.kernel.form = CFM_KERNEL_REMAINDER;
    if (!status && plan.kernel.width > 0)
        status =
            cfm_known_create_sum(work, known, &plan, list->items, list->count, &known->remainder);
    plan.kernel.form = CFM_KERNEL_POTENTIAL;
    plan.kernel.capped = true;
    plan.kernel.core = NODE_RADIUS * cfm_grid_largest_spacing(&known->problem->grid);
    if (!status && known->kind == CFM_MEDIUM_SMOOTH)
        status = cfm_known_create_sum(work, known, &plan, list->items, list->count, &known->capped);
    return status;
}

void cfm_known_read_sum(const cfm_known *known, const cfm_fast_sum *sum, const double point[3],
                        double found[4])
{
    double wrapped[3] = {0};
    double skewed[3];
    double read[4];
    for (int k = 0; k < known->problem->grid.dim; k++)
        wrapped[k] = cfm_grid_wrap_coordinate(&known->problem->grid, k, point[k]);
    skew_point(known, wrapped, skewed);
    cfm_memo *memo = sum == known->sum ? known->memo : NULL;
    if (!memo || !cfm_memo_recall(memo, skewed, read)) {
        cfm_fast_sum_read(sum, skewed, read);
        if (memo)
            cfm_memo_keep(memo, skewed, read);
    }
    found[0] = read[0];
    for (int k = 0; k < 3; k++)
        found[1 + k] =
            known->skew[0][k] * read[1] + known->skew[1][k] * read[2] + known->skew[2][k] * read[3];
}

static void read_at(const cfm_known *known, const cfm_fast_sum *sum, const cfm_points *points,
                    int slot, double found[4])
{
    double point[3] = {0};
    for (int k = 0; k < known->problem->grid.dim; k++)
        point[k] = points->x[k][slot];
    cfm_known_read_sum(known, sum, point, found);
}

/* Beta and its derivatives. */
static void read_beta(const cfm_known *known, const cfm_points *points, int derivatives,
                      cfm_values *beta)
{
    if (isnan(known->beta)) {
        cfm_field_evaluate(known->material->beta_fields[0], points, 1, derivatives, beta);
        return;
    }
    for (int i = 0; i < points->count; i++) {
        beta->value[i] = known->beta;
        for (int k = 0; k < 3; k++)
            beta->gradient[k][i] = beta->hessian[k][i] = 0;
    }
}

void cfm_known_evaluate(const void *user, const cfm_points *points, int derivatives,
                        cfm_values *values)
{
    const cfm_known *known = user;
    read_beta(known, points, derivatives > 0, values);
    for (int i = 0; i < points->count; i++) {
        double w[4];
        double beta = values->value[i];
        double root = sqrt(beta);
        read_at(known, known->sum, points, i, w);
        values->value[i] = w[0] / root;
        for (int k = 0; k < 3 && derivatives; k++)
            values->gradient[k][i] = (w[1 + k] - w[0] * values->gradient[k][i] / (2 * beta)) / root;
    }
}

/* (Laplacian sqrt(beta)) / sqrt(beta). */
static double bending(const cfm_problem *problem, const cfm_points *points, const cfm_values *beta,
                      int slot)
{
    double laplacian = 0;
    double steepness = 0;
    for (int k = 0; k < problem->grid.dim; k++) {
        double slope = beta->gradient[k][slot] / beta->value[slot];
        laplacian += beta->hessian[k][slot];
        steepness += slope * slope;
    }
    double radius = points->x[0][slot];
    if (problem->axisymmetric)
        laplacian += radius > 0 ? beta->gradient[0][slot] / radius : beta->hessian[0][slot];
    return laplacian / (2 * beta->value[slot]) - steepness / 4;
}

void cfm_known_subtract_source(const cfm_known *known, const cfm_points *points, double *sources)
{
    cfm_values beta;
    double reaction[CFM_BATCH];
    read_beta(known, points, 2, &beta);
    cfm_problem_read_field(known->problem, known->material->reaction, points, reaction);
    for (int i = 0; i < points->count; i++) {
        double found[4];
        double root = sqrt(beta.value[i]);
        if (known->remainder) {
            read_at(known, known->remainder, points, i, found);
            sources[i] -= root * found[0];
        }
        if (known->capped) {
            read_at(known, known->capped, points, i, found);
            sources[i] += root * found[0] *
                          (bending(known->problem, points, &beta, i) + reaction[i] / beta.value[i]);
        }
    }
}
