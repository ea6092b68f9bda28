#include "core/linear/superlu.h"

#include "core/linear/method.h"
#include "core/support/failure.h"
#include "core/support/memory.h"

#include <superlu/slu_ddefs.h>

/* SuperLU's indices are 32-bit and unchecked; its arrays for the factors grow by half at a time. */
#define MOST_UNKNOWNS 11e6
#define MOST_ENTRIES 70e6
#define MOST_FILL 1.3e9

/* At the peak, while those arrays are copied to grow. */
#define BYTES_PER_FILL 14.0
#define BYTES_PER_UNKNOWN 600.0
#define SECONDS_PER_OPERATION 1.5e-10

/* L needs no pivoting. With a border, a diagonal below this share of its column is passed over. */
#define BORDER_PIVOT_THRESHOLD 1e-3

/* Narrower panels than SuperLU's default of 20 are about a fifth faster on these grids. */
enum { RELAXED_COLUMNS = 4, PANEL_COLUMNS = 4, REFINEMENTS = 2 };

struct cfm_factors {
    const cfm_laplacian *laplacian; /* NULL for a matrix that was given */
    cfm_sparse matrix;
    int *column_order, *row_order, *tree;
    SuperMatrix lower, upper;
    bool factored;
};

static cfm_status refuse(const cfm_laplacian *laplacian, const char *reason, cfm_error *error)
{
    return cfm_fail(error, CFM_TOO_LARGE, "/solver/linear",
                    "superlu cannot factor these %zu unknowns %s: set \"linear\" to \"transform\", "
                    "or use a coarser grid",
                    cfm_laplacian_unknowns(laplacian), reason);
}

static double matrix_entries(const cfm_laplacian *laplacian)
{
    int points = laplacian->grid.dim == 2 ? 9 : laplacian->order == 4 ? 19 : 27;
    return points * (double)cfm_laplacian_unknowns(laplacian);
}

static cfm_status check(const cfm_laplacian *laplacian, cfm_error *error)
{
    double fill = 0;
    double operations = 0;
    cfm_dissection_cost(laplacian, &fill, &operations);
    if ((double)cfm_laplacian_unknowns(laplacian) > MOST_UNKNOWNS ||
        matrix_entries(laplacian) > MOST_ENTRIES || fill > MOST_FILL)
        return refuse(laplacian, "within its 32-bit indices", error);
    return CFM_OK;
}

cfm_cost cfm_superlu_cost(double unknowns, double fill, double operations)
{
    return (cfm_cost){BYTES_PER_FILL * fill + BYTES_PER_UNKNOWN * unknowns,
                      SECONDS_PER_OPERATION * operations + 1e-6 * unknowns};
}

static cfm_cost estimate(const cfm_laplacian *laplacian)
{
    double fill = 0;
    double operations = 0;
    cfm_dissection_cost(laplacian, &fill, &operations);
    return cfm_superlu_cost((double)cfm_laplacian_unknowns(laplacian), fill, operations);
}

static void release(cfm_factors *lu)
{
    if (lu->factored) {
        Destroy_SuperNode_Matrix(&lu->lower);
        Destroy_CompCol_Matrix(&lu->upper);
    }
    cfm_sparse_release(&lu->matrix);
    free(lu->column_order);
}

static bool start_orders(cfm_factors *lu, int n)
{
    lu->column_order = cfm_allocate(3 * (size_t)n, sizeof(int));
    if (!lu->column_order)
        return false;
    lu->row_order = lu->column_order + n;
    lu->tree = lu->row_order + n;
    for (int i = 0; i < n; i++)
        lu->column_order[i] = i;
    return true;
}

/* In the matrix's own order, unless `lu` has one. */
static cfm_status factor(cfm_factors *lu, const cfm_sparse *matrix, double pivot_threshold,
                         cfm_error *error)
{
    int n = matrix->size;
    if (!lu->column_order && !start_orders(lu, n))
        return cfm_fail_memory(error);
    superlu_options_t options;
    set_default_options(&options);
    options.ColPerm = MY_PERMC;
    options.SymmetricMode = YES;
    options.DiagPivotThresh = pivot_threshold;
    NCformat store = {matrix->starts[n], matrix->values, matrix->rows, matrix->starts};
    SuperMatrix plain = {SLU_NC, SLU_D, SLU_GE, n, n, &store};
    SuperMatrix ordered;
    SuperLUStat_t statistics;
    GlobalLU_t workspace;
    int info = 0;
    StatInit(&statistics);
    sp_preorder(&options, &plain, lu->column_order, lu->tree, &ordered);
    dgstrf(&options, &ordered, RELAXED_COLUMNS, PANEL_COLUMNS, lu->tree, NULL, 0, lu->column_order,
           lu->row_order, &lu->lower, &lu->upper, &workspace, &statistics, &info);
    Destroy_CompCol_Permuted(&ordered);
    StatFree(&statistics);
    lu->factored = info >= 0 && info <= n;
    if (info > n)
        return cfm_fail_memory(error);
    if (info)
        return cfm_fail(error, CFM_NOT_CONVERGED, "/solver/linear",
                        "superlu found the system singular: refine the grid where bodies are thin "
                        "or nearly touch");
    return CFM_OK;
}

/* With valid factors, dgstrs cannot fail. */
static void substitute(cfm_factors *lu, double *x)
{
    DNformat store = {lu->matrix.size, x};
    SuperMatrix right = {SLU_DN, SLU_D, SLU_GE, lu->matrix.size, 1, &store};
    SuperLUStat_t statistics;
    int info = 0;
    StatInit(&statistics);
    dgstrs(NOTRANS, &lu->lower, &lu->upper, lu->column_order, lu->row_order, &right, &statistics,
           &info);
    StatFree(&statistics);
}

/* From `count` nodes and extra unknowns to the matrix's order and scale. */
static void gather(const cfm_factors *lu, const double *values, size_t count, double *x)
{
    size_t nodes = cfm_grid_nodes(&lu->laplacian->grid);
    for (size_t i = 0; i < count; i++)
        if (lu->matrix.place[i] >= 0)
            x[lu->matrix.place[i]] = values[i] * (i < nodes ? lu->matrix.scale : 1);
}

static void scatter(const cfm_factors *lu, const double *x, size_t count, double *values)
{
    for (size_t i = 0; i < count; i++)
        if (lu->matrix.place[i] >= 0)
            values[i] = x[lu->matrix.place[i]];
}

static void destroy(void *state)
{
    release(state);
    free(state);
}

static cfm_status build(const cfm_laplacian *laplacian, void **state, size_t *bytes,
                        cfm_error *error)
{
    cfm_factors *lu = *state = calloc(1, sizeof *lu);
    if (!lu || !cfm_sparse_build(laplacian, &(cfm_border){0}, &lu->matrix))
        return cfm_fail_memory(error);
    lu->laplacian = laplacian;
    cfm_status status = factor(lu, &lu->matrix, 0, error);
    cfm_sparse_drop_entries(&lu->matrix);
    mem_usage_t usage = {0};
    if (!status)
        dQuerySpace(&lu->lower, &lu->upper, &usage);
    *bytes = (size_t)usage.for_lu + 16 * cfm_grid_nodes(&laplacian->grid);
    return status;
}

static cfm_status solve(void *state, cfm_pool *pool, double *values, cfm_error *error)
{
    (void)pool;
    cfm_factors *lu = state;
    size_t nodes = cfm_grid_nodes(&lu->laplacian->grid);
    double *x = cfm_allocate((size_t)lu->matrix.size, sizeof *x);
    if (!x)
        return cfm_fail_memory(error);
    gather(lu, values, nodes, x);
    substitute(lu, x);
    scatter(lu, x, nodes, values);
    free(x);
    return CFM_OK;
}

const cfm_method cfm_superlu_method = {check, estimate, build, solve, NULL, destroy};

/* ---- A matrix that is given ---- */

static cfm_status refuse_matrix(double unknowns, const char *limit, cfm_error *error)
{
    return cfm_fail(error, CFM_TOO_LARGE, "/solver/linear",
                    "superlu cannot factor these %.0f unknowns within %s: set \"linear\" to "
                    "\"multigrid\", or use a coarser grid",
                    unknowns, limit);
}

cfm_status cfm_superlu_check_size(double unknowns, double entries, double fill, cfm_error *error)
{
    return unknowns > MOST_UNKNOWNS || entries > MOST_ENTRIES || fill > MOST_FILL
               ? refuse_matrix(unknowns, "its 32-bit indices", error)
               : CFM_OK;
}

/* SuperLU exits if memory runs out, so the fill is counted first. */
cfm_status cfm_superlu_factor(cfm_work *work, cfm_sparse *matrix, cfm_factors **factors)
{
    int n = matrix->size;
    double spare = work->byte_limit - work->bytes - BYTES_PER_UNKNOWN * n;
    if (spare < 0)
        return refuse_matrix(n, "the memory limit", work->error);
    cfm_factors *lu = *factors = calloc(1, sizeof *lu);
    if (!lu || !start_orders(lu, n) || !cfm_sparse_merge_repeats(matrix))
        return cfm_fail_memory(work->error);
    lu->matrix.size = n;
    NCformat store = {matrix->starts[n], matrix->values, matrix->rows, matrix->starts};
    get_perm_c(MMD_AT_PLUS_A, &(SuperMatrix){SLU_NC, SLU_D, SLU_GE, n, n, &store},
               lu->column_order);
    double limit = fmin(spare / BYTES_PER_FILL, MOST_FILL);
    double fill = cfm_sparse_count_fill(matrix, lu->column_order, limit);
    if (fill < 0)
        return cfm_fail_memory(work->error);
    if (fill > limit)
        return refuse_matrix(n, limit < MOST_FILL ? "the memory limit" : "its 32-bit indices",
                             work->error);
    cfm_status status = cfm_work_claim(work, BYTES_PER_FILL * fill);
    return status ? status : factor(lu, matrix, 0, work->error);
}

void cfm_superlu_substitute(cfm_factors *factors, const double *right, double *x)
{
    memcpy(x, right, (size_t)factors->matrix.size * sizeof *x);
    substitute(factors, x);
}

void cfm_superlu_destroy(cfm_factors *factors)
{
    if (factors)
        destroy(factors);
}

/* ---- With a border ---- */

/* Threshold pivoting loses digits, which refinement wins back. `right` becomes the solution. */
static void solve_and_refine(cfm_factors *lu, double *right, double *spare)
{
    const cfm_sparse *matrix = &lu->matrix;
    size_t size = (size_t)matrix->size;
    double *x = spare + size;
    memset(x, 0, size * sizeof *x);
    for (int round = 0; round <= REFINEMENTS; round++) {
        memcpy(spare, right, size * sizeof *spare);
        for (size_t column = 0; column < size; column++)
            for (int i = matrix->starts[column]; i < matrix->starts[column + 1]; i++)
                spare[matrix->rows[i]] -= matrix->values[i] * x[column];
        substitute(lu, spare);
        for (size_t i = 0; i < size; i++)
            x[i] += spare[i];
    }
    memcpy(right, x, size * sizeof *x);
}

/* The pin has no effect where the pinned unknown is 0, and one defect makes it so. */
static double remove_defect(cfm_factors *lu, double *x, double *spare)
{
    const cfm_sparse *matrix = &lu->matrix;
    double *response = spare;
    memset(response, 0, (size_t)matrix->size * sizeof *response);
    for (size_t node = 0; node < cfm_grid_nodes(&lu->laplacian->grid); node++)
        if (matrix->place[node] >= 0)
            response[matrix->place[node]] = matrix->scale;
    solve_and_refine(lu, response, spare + matrix->size);
    double defect = x[matrix->pinned] / response[matrix->pinned];
    for (int i = 0; i < matrix->size; i++)
        x[i] -= defect * response[i];
    return defect;
}

static cfm_status factor_bordered(cfm_factors *lu, const cfm_border *border, cfm_error *error)
{
    const cfm_laplacian *laplacian = lu->laplacian;
    if (matrix_entries(laplacian) + (double)border->count > MOST_ENTRIES)
        return refuse(laplacian, "and their jump in beta within its 32-bit indices", error);
    double limit = fmin(border->memory_limit / BYTES_PER_FILL, MOST_FILL);
    double fill = cfm_sparse_build(laplacian, border, &lu->matrix)
                      ? cfm_sparse_count_fill(&lu->matrix, NULL, limit)
                      : -1;
    if (fill < 0)
        return cfm_fail_memory(error);
    if (fill > limit)
        return refuse(laplacian, "and their jump in beta within its memory", error);
    return factor(lu, &lu->matrix, BORDER_PIVOT_THRESHOLD, error);
}

cfm_status cfm_superlu_solve_bordered(const cfm_laplacian *laplacian, const cfm_border *border,
                                      double *values, double *defect, cfm_error *error)
{
    cfm_factors lu = {.laplacian = laplacian};
    size_t count = cfm_grid_nodes(&laplacian->grid) + border->extra_unknowns;
    cfm_status status = factor_bordered(&lu, border, error);
    double *x = status ? NULL : cfm_allocate(4 * (size_t)lu.matrix.size, sizeof *x);
    if (x) {
        for (const cfm_entry *e = border->entries; e < border->entries + border->count; e++)
            if (lu.matrix.place[e->column] < 0)
                values[e->row] -= e->value * values[e->column];
        gather(&lu, values, count, x);
        solve_and_refine(&lu, x, x + lu.matrix.size);
        *defect = lu.matrix.pinned < 0 ? 0 : remove_defect(&lu, x, x + lu.matrix.size);
        scatter(&lu, x, count, values);
    } else if (!status) {
        status = cfm_fail_memory(error);
    }
    free(x);
    release(&lu);
    return status;
}
