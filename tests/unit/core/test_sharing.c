/* libcfm within a host program: OpenBLAS's threads, buffers and wide products, and fork. */
#include "tests/unit/testing.h"

#include <cblas.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CALLERS = 140, FREE_BUFFERS = 64, WIDEST_RIGHT = 192, SECONDS_TO_HANG = 60 };

/* A smaller grid, or an even count of cells, has only products that libcfm does by itself. */
enum { PRODUCT_NODES = 60 };

/* In each product, so that the callers pile up there. */
enum { DELAY_MICROSECONDS = 20000 };

static atomic_int inside, most_inside, widest, most_threads;
static atomic_bool is_slow;

static void raise_to(atomic_int *most, int value)
{
    for (int seen = *most; value > seen && !atomic_compare_exchange_weak(most, &seen, value);)
        continue;
}

/* Stands between libcfm and OpenBLAS, and keeps count. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
void cblas_dgemm(CBLAS_ORDER order, CBLAS_TRANSPOSE turn_a, CBLAS_TRANSPOSE turn_b, blasint rows,
                 blasint columns, blasint depth, double alpha, const double *a, blasint a_pitch,
                 const double *b, blasint b_pitch, double beta, double *c, blasint c_pitch)
{
    __typeof__(cblas_dgemm) *real = dlsym(RTLD_NEXT, "cblas_dgemm");
    raise_to(&most_inside, ++inside);
    raise_to(&widest, columns);
    raise_to(&most_threads, openblas_get_num_threads());
    if (is_slow)
        usleep(DELAY_MICROSECONDS);
    real(order, turn_a, turn_b, rows, columns, depth, alpha, a, a_pitch, b, b_pitch, beta, c,
         c_pitch);
    inside--;
}

/* The largest error for u = x^2 + y^2, which the scheme has exactly; NaN if the solve fails. */
static double solve(cfm_context *context, size_t nodes)
{
    const double min[] = {0, 0}, max[] = {1, 1};
    cfm_problem *problem = NULL;
    cfm_result *result = NULL;
    cfm_field *u = NULL, *source = NULL;
    bool solved = !cfm_problem_create(2, min, max, (size_t[]){nodes, nodes}, &problem, NULL) &&
                  !cfm_problem_add_formula(problem, "u", "x^2 + y^2", &u, NULL) &&
                  !cfm_problem_add_constant(problem, "f", 4, &source, NULL) &&
                  !cfm_problem_set_source(problem, 0, source, NULL) &&
                  !cfm_problem_set_exact(problem, 0, u, NULL);
    for (int face = 0; solved && face < 4; face++)
        solved = !cfm_problem_set_wall(problem, face / 2, face % 2, CFM_WALL_DIRICHLET, 0, u, NULL);
    solved = solved && !cfm_solve(context, problem, &result, NULL);
    double error = solved ? cfm_result_summary(result)->linf : NAN;
    cfm_result_destroy(result);
    cfm_problem_destroy(problem);
    return error;
}

static double solve_afresh(int threads, size_t nodes)
{
    cfm_context *context = NULL;
    double error = cfm_context_create(threads, &context, NULL) ? NAN : solve(context, nodes);
    cfm_context_destroy(context);
    return error;
}

static void the_host_gets_its_threads_back(void **state)
{
    (void)state;
    openblas_set_num_threads(3);
    assert_below(solve_afresh(2, PRODUCT_NODES), 1e-11);
    assert_int_equal(most_threads, 1);
    assert_int_equal(openblas_get_num_threads(), 3);
}

static void no_product_is_wider_than_every_release_gets_right(void **state)
{
    (void)state;
    widest = 0;
    assert_below(solve_afresh(1, 130), 1e-11);
    assert_below(solve_afresh(1, 202), 1e-11);
    assert_in_range(widest, 1, WIDEST_RIGHT);
}

static void *solve_small(void *error)
{
    *(double *)error = solve_afresh(2, PRODUCT_NODES);
    return NULL;
}

static void callers_stay_within_the_buffers(void **state)
{
    (void)state;
    pthread_t callers[CALLERS];
    double errors[CALLERS];
    openblas_set_num_threads(3);
    most_inside = most_threads = 0;
    is_slow = true;
    for (int i = 0; i < CALLERS; i++)
        assert_int_equal(pthread_create(&callers[i], NULL, solve_small, &errors[i]), 0);
    for (int i = 0; i < CALLERS; i++)
        pthread_join(callers[i], NULL);
    is_slow = false;
    for (int i = 0; i < CALLERS; i++)
        assert_below(errors[i], 1e-11);
    assert_in_range(most_inside, 2, FREE_BUFFERS);
    assert_int_equal(most_threads, 1);
    assert_int_equal(openblas_get_num_threads(), 3);
}

static void a_context_works_on_both_sides_of_a_fork(void **state)
{
    (void)state;
    cfm_context *used = NULL, *unused = NULL;
    assert_ok(cfm_context_create(3, &used, NULL));
    assert_ok(cfm_context_create(3, &unused, NULL));
    double error = solve(used, 300);
    assert_true(solve(unused, 300) == error);
    pid_t child = fork();
    if (child == 0) {
        alarm(SECONDS_TO_HANG);
        bool is_same = solve(used, 300) == error;
        cfm_context_destroy(used);
        cfm_context_destroy(unused);
        _exit(!is_same);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    assert_true(solve(used, 300) == error);
    cfm_context_destroy(used);
    cfm_context_destroy(unused);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_host_gets_its_threads_back),
        cmocka_unit_test(no_product_is_wider_than_every_release_gets_right),
        cmocka_unit_test(callers_stay_within_the_buffers),
        cmocka_unit_test(a_context_works_on_both_sides_of_a_fork),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
