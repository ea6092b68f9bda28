/* GMRES on matrices whose spectra are known. */
#include "core/linear/gmres.h"
#include "tests/unit/core/testing.h"

enum { SIZE = 40000, LEVELS = 7 };

typedef struct {
    double spread; /* of the diagonal; 0 for a cyclic shift, on which GMRES gains nothing */
    int levels;    /* distinct entries of the diagonal */
    int products, fail_at;
    const double *b;
    double last_x0; /* as the residual last saw it */
} matrix;

static cfm_status apply(void *user, const double *x, double *y)
{
    matrix *a = user;
    for (int i = 0; i < SIZE; i++)
        y[i] = a->spread == 0 ? x[(i + 1) % SIZE]
                              : (1 + a->spread * (i % a->levels) / a->levels) * x[i];
    return ++a->products == a->fail_at ? CFM_CANCELLED : CFM_OK;
}

static cfm_status residual(void *user, const double *x, double *r)
{
    matrix *a = user;
    cfm_status status = apply(user, x, r);
    for (int i = 0; i < SIZE; i++)
        r[i] = a->b[i] - r[i];
    a->last_x0 = x[0];
    return status;
}

static double b[SIZE], x[SIZE], r[SIZE];

static cfm_gmres_task task_for(matrix *a, double size)
{
    uint64_t seed = 3;
    for (int i = 0; i < SIZE; i++)
        b[i] = size * (a->spread == 0 ? i == 0 : next_random(&seed));
    a->b = b;
    return (cfm_gmres_task){SIZE, apply, a, .tolerance = 1e-12, .most_iterations = 400};
}

static double largest_residual(matrix *a)
{
    double largest = 0;
    residual(a, x, r);
    for (int i = 0; i < SIZE; i++)
        largest = fmax(largest, fabs(r[i]));
    return largest;
}

static void takes_a_step_for_each_eigenvalue_at_any_magnitude(void **state)
{
    (void)state;
    static const double sizes[] = {1, 1e200, 1e-200};
    for (int i = 0; i < 3; i++) {
        matrix a = {.spread = 50, .levels = LEVELS};
        cfm_gmres_task task = task_for(&a, sizes[i]);
        cfm_gmres_report report;
        assert_ok(cfm_gmres(&task, b, x, &report, NULL));
        assert_int_equal(report.iterations, LEVELS);
        assert_below(largest_residual(&a), 1e-11 * sizes[i]);
    }
}

static void restarts_and_ends_on_the_true_residual(void **state)
{
    (void)state;
    matrix a = {.spread = 8, .levels = SIZE};
    cfm_gmres_task task = task_for(&a, 1);
    cfm_gmres_report report;
    task.restart = 10;
    task.residual = residual;
    assert_ok(cfm_gmres(&task, b, x, &report, NULL));
    assert_in_range(report.iterations, 3 * task.restart, 6 * task.restart);
    assert_true(a.last_x0 == x[0]);
    assert_below(largest_residual(&a), 1e-10);
}

static void gives_the_same_bytes_on_threads(void **state)
{
    (void)state;
    matrix a = {.spread = 2, .levels = SIZE};
    cfm_gmres_task task = task_for(&a, 1);
    cfm_gmres_report report;
    assert_ok(cfm_gmres(&task, b, x, &report, NULL));
    task.pool = cfm_pool_create(3);
    assert_ok(cfm_gmres(&task, b, r, &report, NULL));
    cfm_pool_destroy(task.pool);
    assert_memory_equal(x, r, sizeof x);
}

static void stops_after_one_cycle_when_it_stalls(void **state)
{
    (void)state;
    matrix a = {0};
    cfm_gmres_task task = task_for(&a, 1);
    cfm_gmres_report report;
    task.restart = 20;
    assert_ok(cfm_gmres(&task, b, x, &report, NULL));
    assert_int_equal(report.iterations, task.restart);
    assert_below(fabs(report.residual - 1), 1e-12);
}

static void needs_no_step_for_zero_and_passes_on_a_failure(void **state)
{
    (void)state;
    matrix a = {.spread = 8, .levels = SIZE, .fail_at = 3};
    cfm_gmres_task task = task_for(&a, 0);
    cfm_gmres_report report;
    assert_ok(cfm_gmres(&task, b, x, &report, NULL));
    assert_int_equal(a.products, 0);
    task = task_for(&a, 1);
    assert_int_equal(cfm_gmres(&task, b, x, &report, NULL), CFM_CANCELLED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(takes_a_step_for_each_eigenvalue_at_any_magnitude),
        cmocka_unit_test(restarts_and_ends_on_the_true_residual),
        cmocka_unit_test(gives_the_same_bytes_on_threads),
        cmocka_unit_test(stops_after_one_cycle_when_it_stalls),
        cmocka_unit_test(needs_no_step_for_zero_and_passes_on_a_failure)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
