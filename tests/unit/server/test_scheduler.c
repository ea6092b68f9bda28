#include "server/work/scheduler.h"

#include "tests/unit/testing.h"

enum { WORKERS = 3, THREADS = 8, MEMORY = 100, ROOM = 2 };

static int create(void **state)
{
    *state = scheduler_create(WORKERS, THREADS, MEMORY);
    return *state == NULL;
}

static int destroy(void **state)
{
    scheduler_destroy(*state);
    return 0;
}

/* Whether the job starts at once. */
static bool starts(scheduler *jobs, ticket *place, int64_t priority, int64_t memory)
{
    *place =
        (ticket){.priority = priority, .memory = memory, .least_memory = memory, .counts = true};
    assert_true(scheduler_enter(jobs, place, ROOM));
    return scheduler_wait(jobs, place, 0);
}

static void a_stream_of_small_jobs_does_not_starve_a_large_one(void **state)
{
    ticket running, large, early, late, tiny;
    assert_true(starts(*state, &running, 1, 40));
    assert_false(starts(*state, &large, 2, 90));
    assert_true(starts(*state, &early, 3, 30));
    scheduler_leave(*state, &running);
    assert_false(starts(*state, &late, 4, 30));
    assert_true(starts(*state, &tiny, 5, 3));
    scheduler_leave(*state, &early);
    assert_true(scheduler_wait(*state, &large, 0));
    assert_false(scheduler_wait(*state, &late, 0));
    assert_int_equal(scheduler_measure(*state).memory, 93);
}

static void the_queue_is_bounded_and_ordered(void **state)
{
    ticket running, later, sooner;
    ticket refused = {.priority = 9, .memory = MEMORY, .least_memory = MEMORY, .counts = true};
    assert_true(starts(*state, &running, 1, MEMORY));
    assert_false(starts(*state, &later, 3, MEMORY));
    assert_false(starts(*state, &sooner, 2, MEMORY));
    assert_false(scheduler_enter(*state, &refused, ROOM));
    scheduler_leave(*state, &running);
    assert_true(scheduler_wait(*state, &sooner, 0));
    assert_int_equal(scheduler_measure(*state).waiting, 1);
}

static void a_lone_job_has_every_thread(void **state)
{
    ticket first, second;
    assert_true(starts(*state, &first, 1, 1));
    assert_int_equal(scheduler_threads(*state), THREADS);
    assert_true(starts(*state, &second, 2, 1));
    assert_int_equal(scheduler_threads(*state), THREADS / 2);
}

static void a_grid_returns_to_the_worker_that_has_its_factors(void **state)
{
    ticket first = {.grid = 7}, second = {.grid = 8}, again = {.grid = 7}, other = {.grid = 9};
    assert_true(scheduler_enter(*state, &first, 0) && scheduler_enter(*state, &second, 0));
    scheduler_leave(*state, &first);
    scheduler_leave(*state, &second);
    assert_true(scheduler_enter(*state, &again, 0) && scheduler_enter(*state, &other, 0));
    assert_int_equal(again.worker, first.worker);
    assert_int_equal(other.worker, second.worker);
}

static void only_a_job_that_outgrew_its_estimate_must_yield(void **state)
{
    ticket honest, growing;
    assert_true(starts(*state, &honest, 1, 60));
    assert_true(starts(*state, &growing, 2, 10));
    assert_int_equal(scheduler_report_memory(*state, &growing, 50), MEMORY_FITS);
    assert_int_equal(scheduler_report_memory(*state, &honest, 55), MEMORY_FITS);
    assert_int_equal(scheduler_report_memory(*state, &growing, 50), MEMORY_CROWDED);
    assert_int_equal(scheduler_report_memory(*state, &growing, MEMORY + 1), MEMORY_EXCEEDED);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, create, destroy)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_stream_of_small_jobs_does_not_starve_a_large_one),
        TEST(the_queue_is_bounded_and_ordered),
        TEST(a_lone_job_has_every_thread),
        TEST(a_grid_returns_to_the_worker_that_has_its_factors),
        TEST(only_a_job_that_outgrew_its_estimate_must_yield),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
