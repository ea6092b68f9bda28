/* Whole solves through the public header: threads, cancellation, and memory that runs out. The
 * linker sends the library's allocations through the wrappers here. */
#include "tests/unit/testing.h"

#include <execinfo.h>
#include <stdatomic.h>

static atomic_long allocations, doomed_allocation;

/* The first allocation from each chain of callers. A mesh makes thousands from the same few. */
enum { CALLERS = 6, MOST_SITES = 2000 };
static struct {
    void *callers[CALLERS];
    long allocation;
} sites[MOST_SITES];
static int site_count;
static bool lists_sites;

static void note_site(long allocation)
{
    void *callers[CALLERS] = {0};
    backtrace(callers, CALLERS);
    for (int s = 0; s < site_count; s++)
        if (memcmp(sites[s].callers, callers, sizeof callers) == 0)
            return;
    assert_true(site_count < MOST_SITES);
    memcpy(sites[site_count].callers, callers, sizeof callers);
    sites[site_count++].allocation = allocation;
}

static bool may_allocate(void)
{
    long allocation = ++allocations;
    if (lists_sites)
        note_site(allocation);
    return allocation != doomed_allocation;
}

#define WRAP(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return may_allocate() ? __real_##name arguments : NULL;                                    \
    }

// NOLINTBEGIN(bugprone-macro-parentheses)
WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *block, size_t size), (block, size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(char *, strdup, (const char *text), (text))
// NOLINTEND(bugprone-macro-parentheses)

typedef struct {
    int dim, nodes;
    const char *level_set; /* or NULL for a clamped disc, and a source, on a grid of their own */
    double beta;
    cfm_wall_kind wall;
    cfm_correction correction;
    cfm_linear linear;
    cfm_status (*extend)(cfm_problem *problem, const cfm_field *data); /* or NULL */
} scenario;

#define DISC "hypot(x - 0.52, y - 0.47) - 0.27"
#define VOXELS "" /* in place of a level set */

static cfm_status report_all(cfm_problem *problem)
{
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_FLUX, 1, NULL));
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_SURFACE, 1, NULL));
    return cfm_problem_set_option(problem, CFM_OPTION_INTEGRALS, 1, NULL);
}

static cfm_status raise_the_order(cfm_problem *problem, const cfm_field *data)
{
    assert_ok(cfm_problem_set_jump(problem, 0, data, NULL));
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_ORDER, 6, NULL));
    return report_all(problem);
}

static cfm_status make_an_electrode(cfm_problem *problem, const cfm_field *data)
{
    assert_ok(cfm_problem_set_flux_jump(problem, 0, NULL, NULL));
    assert_ok(cfm_problem_set_body(problem, 0, CFM_WALL_DIRICHLET, NULL, data, NULL));
    return cfm_problem_set_option(problem, CFM_OPTION_CAPACITANCE, 1, NULL);
}

static cfm_status make_a_conductor(cfm_problem *problem, const cfm_field *data)
{
    (void)data;
    assert_ok(cfm_problem_set_flux_jump(problem, 0, NULL, NULL));
    return cfm_problem_set_conductor(problem, 0, 1, NULL);
}

static cfm_status vary_the_medium(cfm_problem *problem, const cfm_field *data)
{
    (void)data;
    cfm_field *field = NULL;
    cfm_status status = cfm_problem_add_formula(problem, "/beta", "2 + x*y", &field, NULL);
    if (!status)
        status = cfm_problem_set_beta_fields(problem, 0, &(const cfm_field *){field}, 1, NULL);
    return status ? status : cfm_problem_set_reaction(problem, 1, field, NULL);
}

static cfm_status add_a_corner(cfm_problem *problem, const cfm_field *data)
{
    (void)data;
    static const double corners[] = {0.05, 0.06, 0.3, 0.07, 0.06, 0.25};
    cfm_field *shape = NULL;
    cfm_status status =
        cfm_problem_add_shape(problem, "/shape", CFM_OUTLINE_POLYGON, corners, 3, 0, &shape, NULL);
    if (!status)
        status = cfm_problem_add_interface(problem, "corner", shape, false, NULL);
    return status ? status : report_all(problem);
}

static cfm_status add_a_molecule(cfm_problem *problem, const cfm_field *data)
{
    (void)data;
    static const double atoms[] = {0.45, 0.5, 0.17, 0.6, 0.52, 0.14};
    static const double charges[] = {0.45, 0.5, 1, 0.6, 0.52, -1};
    cfm_field *shape = NULL;
    assert_ok(cfm_problem_set_source(problem, 0, NULL, NULL));
    cfm_status status =
        cfm_problem_add_shape(problem, "/shape", CFM_OUTLINE_SPHERES, atoms, 2, 0.1, &shape, NULL);
    if (!status)
        status = cfm_problem_add_interface(problem, "molecule", shape, false, NULL);
    if (!status)
        status = cfm_problem_set_beta(problem, 2, 0.1, NULL);
    return status ? status : cfm_problem_set_charges(problem, charges, 2, NULL);
}

static cfm_status report_conductivity(cfm_problem *problem, const cfm_field *data)
{
    (void)data;
    return cfm_problem_set_option(problem, CFM_OPTION_CONDUCTIVITY, 3, NULL);
}

/* Each scheme and kind of fit, and most kinds of body, wall, field and report. */
static const scenario scenarios[] = {
    {2, 25, "hypot(x - 0.52, y - 0.47) - 0.33", 1, CFM_WALL_DIRICHLET, CFM_CORRECTION_HERMITE,
     .linear = CFM_LINEAR_SUPERLU},
    {2, 25, NULL, 80, CFM_WALL_ROBIN, .linear = CFM_LINEAR_TRANSFORM},
    {2, 25, "hypot(x - 0.52, y - 0.47) > 0.3", 1, .wall = CFM_WALL_DIRICHLET},
    {2, 7, "abs(x - 0.52 + y / 9) - 0.02", 80, CFM_WALL_NEUMANN, .linear = CFM_LINEAR_SUPERLU},
    {3, 6, "abs(x - 0.53) - 0.01", 1, .wall = CFM_WALL_DIRICHLET},
    {2, 25, DISC, 3, CFM_WALL_DIRICHLET, .extend = raise_the_order},
    {2, 25, DISC, 1, CFM_WALL_DIRICHLET, .extend = make_an_electrode},
    {2, 25, DISC, 1, CFM_WALL_ROBIN, .extend = make_a_conductor},
    {2, 25, DISC, 3, CFM_WALL_DIRICHLET, .extend = vary_the_medium},
    {2, 11, DISC, 3, CFM_WALL_DIRICHLET, .extend = add_a_corner},
    {2, 9, "x + 1", 1, CFM_WALL_OPEN, .extend = add_a_molecule},
    {2, 12, VOXELS, 0, CFM_WALL_DIRICHLET, .extend = report_conductivity}};

enum { SCENARIOS = sizeof scenarios / sizeof scenarios[0], SAMPLES = 30 };

static bool is_image(const scenario *how)
{
    return how->level_set && !*how->level_set;
}

static cfm_status add_fields(cfm_problem *problem, const scenario *how, cfm_field *fields[2])
{
    static double disc[SAMPLES][SAMPLES];
    for (int i = 0; i < SAMPLES; i++)
        for (int j = 0; j < SAMPLES; j++)
            disc[i][j] = fmin(hypot(i - 14.3, j - 14.6) - 9, 8);
    cfm_status status =
        is_image(how) ? CFM_OK
        : how->level_set
            ? cfm_problem_add_formula(problem, "/phi", how->level_set, &fields[0], NULL)
            : cfm_problem_add_samples(problem, "/phi", disc[0], (size_t[2]){SAMPLES, SAMPLES}, NULL,
                                      &fields[0], NULL);
    return status ? status
                  : cfm_problem_add_formula(problem, "/data", "sin(x + 2*y)", &fields[1], NULL);
}

static cfm_status describe(cfm_problem *problem, const scenario *how)
{
    cfm_field *fields[2] = {0};
    cfm_status status = add_fields(problem, how, fields);
    if (!status && !is_image(how))
        status = cfm_problem_add_interface(problem, "body", fields[0], false, NULL);
    if (status)
        return status;
    if (!is_image(how))
        assert_ok(cfm_problem_set_flux_jump(problem, 0, fields[1], NULL));
    assert_ok(cfm_problem_set_beta(problem, 1, how->beta, NULL));
    assert_ok(cfm_problem_set_source(problem, 0, fields[how->level_set != NULL], NULL));
    assert_ok(cfm_problem_set_exact(problem, 0, fields[1], NULL));
    for (int face = 0; face < 2 * how->dim; face++)
        assert_ok(cfm_problem_set_wall(problem, face / 2, face % 2, how->wall, 1, fields[1], NULL));
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_CORRECTION, how->correction, NULL));
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_LINEAR, how->linear, NULL));
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_GRADIENT, 1, NULL));
    /* An estimate repeats every allocation on three more grids, so one scenario has it. */
    assert_ok(cfm_problem_set_option(problem, CFM_OPTION_ESTIMATE_ERROR, !how->level_set, NULL));
    status = how->extend ? how->extend(problem, fields[1]) : CFM_OK;
    return status ? status : cfm_problem_set_probes(problem, (double[3]){0.5, 0.2, 0.5}, 1, NULL);
}

static cfm_status solve(cfm_context *context, const scenario *how, cfm_result **result)
{
    size_t n = (size_t)how->nodes;
    cfm_problem *problem = NULL;
    static uint16_t pores[100 * 100];
    for (size_t i = 0; is_image(how) && i < n * n; i++)
        pores[i] = i * i % 11 == 3;
    const double min[3] = {0}, max[3] = {1, 1, 1};
    const size_t shape[3] = {n, n, n};
    cfm_status status =
        is_image(how)
            ? cfm_problem_create_voxels(how->dim, min, max, shape, pores, 2, &problem, NULL)
            : cfm_problem_create(how->dim, min, max, shape, &problem, NULL);
    *result = NULL;
    if (!status)
        status = describe(problem, how);
    if (!status)
        status = cfm_solve(context, problem, result, NULL);
    cfm_problem_destroy(problem);
    return status;
}

static cfm_status solve_afresh(int threads, const scenario *how, cfm_result **result)
{
    cfm_context *context = NULL;
    cfm_status status = cfm_context_create(threads, &context, NULL);
    *result = NULL;
    if (!status)
        status = solve(context, how, result);
    cfm_context_destroy(context);
    return status;
}

static void assert_same(const scenario *how, const cfm_result *a, const cfm_result *b)
{
    size_t bytes = sizeof(double) * (size_t)pow(how->nodes, how->dim);
    assert_memory_equal(cfm_result_solution(a), cfm_result_solution(b), bytes);
    assert_memory_equal(cfm_result_gradient(a), cfm_result_gradient(b), bytes * (size_t)how->dim);
    assert_true(cfm_result_summary(a)->l2 == cfm_result_summary(b)->l2);
}

static void answers_do_not_depend_on_the_threads(void **state)
{
    (void)state;
    for (int s = 0; s < SCENARIOS; s++) {
        scenario how = scenarios[s];
        cfm_result *results[2];
        how.nodes *= 4;
        assert_ok(solve_afresh(1, &how, &results[0]));
        assert_ok(solve_afresh(5, &how, &results[1]));
        assert_same(&how, results[0], results[1]);
        cfm_result_destroy(results[0]);
        cfm_result_destroy(results[1]);
    }
}

/* Under the sanitizers this also shows that no path leaks. */
static void each_allocation_may_fail(void **state)
{
    (void)state;
    for (const scenario *how = scenarios; how < scenarios + SCENARIOS; how++) {
        cfm_result *result = NULL;
        allocations = doomed_allocation = site_count = 0;
        lists_sites = true;
        assert_ok(solve_afresh(1, how, &result));
        lists_sites = false;
        cfm_result_destroy(result);
        long total = allocations;
        assert_true(total > 50);
        for (int s = 0; s < site_count; s++) {
            doomed_allocation = sites[s].allocation;
            allocations = 0;
            if (solve_afresh(1, how, &result) != CFM_NO_MEMORY || result)
                fail_msg("scenario %td: allocation %ld of %ld failed unnoticed", how - scenarios,
                         (long)doomed_allocation, total);
        }
    }
    doomed_allocation = 0;
}

typedef struct {
    int calls_left;
    double fraction;
} patience;

static bool wait_a_little(void *user, const char *stage, double fraction)
{
    patience *left = user;
    assert_true(*stage && fraction >= left->fraction && fraction <= 1);
    left->fraction = fraction;
    return left->calls_left-- > 0;
}

static void progress_rises_and_may_cancel(void **state)
{
    (void)state;
    cfm_context *context = NULL;
    cfm_result *result = NULL;
    assert_ok(cfm_context_create(2, &context, NULL));
    int calls = 0;
    for (; calls < 200 && !result; calls++) {
        patience left = {calls, 0};
        cfm_context_set_progress(context, wait_a_little, &left);
        cfm_status status = solve(context, &scenarios[1], &result);
        assert_int_equal(status, result ? CFM_OK : CFM_CANCELLED);
    }
    assert_in_range(calls, 10, 199);
    cfm_result_destroy(result);
    cfm_context_destroy(context);
}

static void the_memory_limit_refuses_a_solve(void **state)
{
    (void)state;
    cfm_context *context = NULL;
    cfm_result *result = NULL;
    assert_ok(cfm_context_create(1, &context, NULL));
    cfm_context_set_memory_limit(context, 20000);
    assert_int_equal(solve(context, &scenarios[1], &result), CFM_TOO_LARGE);
    cfm_context_destroy(context);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(answers_do_not_depend_on_the_threads),
                                       cmocka_unit_test(each_allocation_may_fail),
                                       cmocka_unit_test(progress_rises_and_may_cancel),
                                       cmocka_unit_test(the_memory_limit_refuses_a_solve)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
