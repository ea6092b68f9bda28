/* GMRES on matrices whose spectra are known. */
#include "core/linear/gmres.h"
#include "tests/unit/testing.h"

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
    for (int i = 0; i < SIZE; i++) {
        assert_true(isfinite(r[i]));
        largest = fmax(largest, fabs(r[i]));
    }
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

/* On the interval [1, 1.5] a step gains a factor of 10, and one that takes no product gains 7. */
static void a_cluster_takes_its_last_step_for_free(void **state)
{
    (void)state;
    matrix a = {.spread = 0.5, .levels = SIZE};
    cfm_gmres_task task = task_for(&a, 1);
    task.tolerance = 5e-9;
    cfm_gmres_report plain;
    cfm_gmres_report report;
    assert_ok(cfm_gmres(&task, b, x, &plain, NULL));
    task.residual = residual;
    assert_ok(cfm_gmres(&task, b, x, &report, NULL));
    assert_int_equal(report.iterations, plain.iterations - 1);
    assert_below(report.residual, task.tolerance);
}

enum { LONG_SIZE = 1 << 20 };

static double long_entry(size_t i)
{
    return 1 + 1.5 * (double)i / LONG_SIZE;
}

static cfm_status apply_long(void *user, const double *in, double *out)
{
    ++*(int *)user;
    for (size_t i = 0; i < LONG_SIZE; i++)
        out[i] = long_entry(i) * in[i];
    return CFM_OK;
}

/* On [1, 2.5] a step gains 4.4, so ten gain over 1e5, and 1e-12 takes 19 with no restart. */
static void a_long_vector_restarts_once_it_has_gained_much(void **state)
{
    (void)state;
    double *right = test_malloc(2 * sizeof *right * LONG_SIZE);
    double *solution = right + LONG_SIZE;
    for (size_t i = 0; i < LONG_SIZE; i++)
        right[i] = long_entry(i);
    int products = 0;
    cfm_gmres_task task = {LONG_SIZE, apply_long, &products, 1e-12, .most_iterations = 99};
    cfm_gmres_report report;
    assert_ok(cfm_gmres(&task, right, solution, &report, NULL));
    assert_in_range(report.iterations, 19, 21);
    assert_int_equal(products, report.iterations + 1);
    for (size_t i = 0; i < LONG_SIZE; i++)
        assert_below(fabs(solution[i] - 1), 1e-10);
    test_free(right);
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
        cmocka_unit_test(a_cluster_takes_its_last_step_for_free),
        cmocka_unit_test(a_long_vector_restarts_once_it_has_gained_much),
        cmocka_unit_test(gives_the_same_bytes_on_threads),
        cmocka_unit_test(stops_after_one_cycle_when_it_stalls),
        cmocka_unit_test(needs_no_step_for_zero_and_passes_on_a_failure)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
