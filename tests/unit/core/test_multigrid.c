/* Networks on grids with known solutions, by multigrid and by SuperLU. */
#include "core/linear/network.h"
#include "core/support/memory.h"
#include "tests/unit/testing.h"

#define TOLERANCE 1e-8
/* For 8 digits; and for the 12 that they amount to when the first error is that of a contrast. */
enum { FEW_STEPS = 30, HARD_STEPS = 40 };

/* Cells that conduct through their faces, between plates across the first axis. */
typedef struct {
    int shape[3];
    double along[3]; /* the conductance of a face on each axis, for a beta of 1 */
    double plates;   /* the same for the plates, or 0 */
    double diagonal; /* the weight, beside beta, of links along (0, 1, 1) */
    double *beta, *exact;
    size_t size;
} lattice;

static double harmonic(double a, double b)
{
    return a > 0 && b > 0 ? 2 * a * b / (a + b) : 0;
}

static size_t read_row(const lattice *grid, size_t row, cfm_link links[8], double *ground)
{
    const int *n = grid->shape;
    const int at[3] = {(int)row / n[2] / n[1], (int)row / n[2] % n[1], (int)row % n[2]};
    const int steps[4][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 1, 1}};
    size_t count = 0;
    for (int s = 0; s < 8; s++) {
        int to = 0;
        bool inside = true;
        for (int k = 0; k < 3; k++) {
            int index = at[k] + (s % 2 ? 1 : -1) * steps[s / 2][k];
            inside = inside && index >= 0 && index < n[k];
            to = to * n[k] + index;
        }
        double factor = s < 6 ? grid->along[s / 2] : grid->diagonal;
        if (inside && factor != 0)
            links[count++] =
                (cfm_link){(uint32_t)to, factor * harmonic(grid->beta[row], grid->beta[to])};
    }
    *ground = ((at[0] == 0) + (at[0] == n[0] - 1)) * grid->plates * grid->beta[row];
    return count;
}

static void describe(void *source, size_t begin, size_t end, int thread, cfm_row_sink *sink)
{
    (void)thread;
    for (size_t row = begin; row < end; row++) {
        cfm_link links[8];
        double ground = 0;
        size_t count = read_row(source, row, links, &ground);
        cfm_row_add(sink, ground, links, count);
    }
}

/* Cubes of `grain` cells have `beta` with the given chance, and otherwise 1. The solution is rough
 * where beta is not above 1, and elsewhere constant, as it would be in a good conductor. */
static lattice make_lattice(int nx, int ny, int nz, double beta, double chance, int grain)
{
    lattice grid = {{nx, ny, nz}, {1, 1, 1}, 2, .size = (size_t)nx * ny * nz};
    grid.beta = cfm_allocate(grid.size, sizeof(double));
    grid.exact = cfm_allocate(grid.size, sizeof(double));
    uint64_t noise = 1;
    for (int i = 0; i < (int)grid.size; i++) {
        uint64_t cube = (uint64_t)(i / nz / ny / grain * 1009 + i / nz % ny / grain) * 1013 +
                        (uint64_t)(i % nz / grain);
        cube =
            (cube * 0x9E3779B97F4A7C15U ^ cube * 0xD1B54A32D192ED03U >> 29) * 0xBF58476D1CE4E5B9U;
        cube ^= cube >> 31;
        grid.beta[i] = next_random(&cube) < 2 * chance - 1 ? beta : 1;
        grid.exact[i] =
            grid.beta[i] > 1 ? 0.5 : sin(3.0 * i / (double)grid.size) + 0.1 * next_random(&noise);
    }
    return grid;
}

typedef struct {
    cfm_network_outcome outcome;
    size_t floating;
    double error; /* with each floating part at the level of its first row */
    uint64_t digest;
} trial;

static void judge(const lattice *grid, const cfm_network_solver *solver, const double *x,
                  trial *run)
{
    uint32_t *parts = cfm_allocate(grid->size, sizeof *parts);
    run->floating = cfm_network_find_floating(solver, parts);
    double *levels = cfm_allocate(run->floating, sizeof *levels);
    for (size_t i = 0, seen = 0; i < grid->size; i++) {
        double error = x[i] - grid->exact[i];
        if (parts[i] == seen)
            levels[seen++] = error;
        error = fabs(error - (parts[i] == CFM_GROUNDED ? 0 : levels[parts[i]]));
        assert_true(isfinite(error));
        run->error = fmax(run->error, error);
        uint64_t bits = 0;
        memcpy(&bits, &x[i], sizeof bits);
        run->digest = run->digest * 1099511628211U + bits;
    }
    free(levels);
    free(parts);
}

static trial solve(lattice *grid, cfm_linear linear, int threads)
{
    cfm_error error;
    cfm_work work = {.pool = cfm_pool_create(threads), .error = &error, .byte_limit = 2e9};
    double *x = cfm_allocate_zeros(grid->size, sizeof *x);
    double *right = cfm_allocate(grid->size, sizeof *right);
    for (size_t i = 0; i < grid->size; i++) {
        cfm_link links[8];
        size_t count = read_row(grid, i, links, &right[i]);
        right[i] *= grid->exact[i];
        for (size_t k = 0; k < count; k++)
            right[i] += links[k].weight * (grid->exact[i] - grid->exact[links[k].to]);
    }
    cfm_network_solver *solver = NULL;
    trial run = {0};
    assert_ok(
        cfm_network_prepare(&work, &(cfm_network){grid->size, describe, grid}, linear, &solver));
    assert_ok(cfm_network_solve(&work, solver, &(cfm_network_goal){.tolerance = TOLERANCE}, right,
                                x, &run.outcome));
    judge(grid, solver, x, &run);
    cfm_network_destroy(solver);
    cfm_pool_destroy(work.pool);
    free(right);
    free(x);
    return run;
}

static void release(lattice *grid)
{
    free(grid->beta);
    free(grid->exact);
}

/* Releases the grid. */
static trial expect_solved(lattice grid, cfm_linear linear, int most_steps)
{
    trial run = solve(&grid, linear, 1);
    release(&grid);
    assert_below(run.error, 10 * TOLERANCE);
    assert_below(run.outcome.iterations, most_steps);
    return run;
}

static void steps_are_few_on_every_grid(void **state)
{
    (void)state;
    const int shapes[][3] = {{1, 1, 1},     {2, 1, 1},    {5000, 1, 1}, {30, 31, 1},
                             {400, 401, 1}, {12, 13, 11}, {64, 61, 65}, {3, 150, 150}};
    for (size_t s = 0; s < sizeof shapes / sizeof *shapes; s++)
        expect_solved(make_lattice(shapes[s][0], shapes[s][1], shapes[s][2], 1, 0, 1),
                      CFM_LINEAR_AUTO, FEW_STEPS);
}

static void steps_are_few_at_every_contrast(void **state)
{
    (void)state;
    const double betas[] = {1e-9, 1e3, 1e9};
    for (size_t b = 0; b < sizeof betas / sizeof *betas; b++)
        for (int grain = 1; grain <= 3; grain += 2) {
            expect_solved(make_lattice(40, 41, 42, betas[b], betas[b] > 1 ? 0.2 : 0.6, grain),
                          CFM_LINEAR_AUTO, HARD_STEPS);
            expect_solved(make_lattice(200, 201, 1, betas[b], 0.45, grain), CFM_LINEAR_AUTO,
                          HARD_STEPS);
        }
}

static void thousands_of_parts_may_float(void **state)
{
    (void)state;
    for (int plates = 0; plates <= 2; plates += 2) {
        lattice grid = make_lattice(48, 48, 48, 0, 0.68, 2);
        grid.plates = plates;
        assert_true(expect_solved(grid, CFM_LINEAR_AUTO, FEW_STEPS).floating > 1000);
    }
    lattice whole = make_lattice(30, 30, 30, 1, 0, 1);
    whole.plates = 0;
    assert_int_equal(expect_solved(whole, CFM_LINEAR_AUTO, FEW_STEPS).floating, 1);
}

static void anisotropy_and_negative_weights_do_little_harm(void **state)
{
    (void)state;
    for (int axis = 0; axis < 3; axis++)
        for (int sign = -1; sign <= 1; sign += 2) {
            lattice grid = make_lattice(40, 41, 42, 1, 0, 1);
            grid.along[axis] = pow(1e3, sign);
            grid.plates *= grid.along[0];
            expect_solved(grid, CFM_LINEAR_AUTO, FEW_STEPS);
        }
    lattice skew = make_lattice(20, 60, 60, 1, 0, 1);
    skew.diagonal = -0.3;
    expect_solved(skew, CFM_LINEAR_AUTO, FEW_STEPS);
}

/* Weights of 1, 1 and -1/2 along a square's sides and diagonal are those of a flat triangle. */
static void stiff_rows_are_solved_together(void **state)
{
    (void)state;
    lattice grid = make_lattice(1, 100, 100, 1, 0, 1);
    grid.along[1] = grid.along[2] = 1e4;
    grid.diagonal = -0.5e4 + 1;
    expect_solved(grid, CFM_LINEAR_AUTO, 2 * HARD_STEPS);
}

static void superlu_solves_the_same_systems(void **state)
{
    (void)state;
    const double betas[] = {0, 1e-9, 1, 1e9};
    for (size_t b = 0; b < sizeof betas / sizeof *betas; b++)
        for (int plates = 0; plates <= 2; plates += 2) {
            lattice grid = make_lattice(14, 15, 16, betas[b], betas[b] > 1 ? 0.2 : 0.6, 1);
            grid.plates = plates;
            assert_int_equal(expect_solved(grid, CFM_LINEAR_SUPERLU, 5).outcome.linear,
                             CFM_LINEAR_SUPERLU);
        }
}

static void threads_change_no_byte(void **state)
{
    (void)state;
    lattice grid = make_lattice(130, 30, 30, 1e4, 0.3, 2);
    uint64_t alone = solve(&grid, CFM_LINEAR_AUTO, 1).digest;
    assert_int_equal(solve(&grid, CFM_LINEAR_AUTO, 2).digest, alone);
    assert_int_equal(solve(&grid, CFM_LINEAR_AUTO, 5).digest, alone);
    release(&grid);
}

static bool cancel(void *user, const char *stage, double fraction)
{
    (void)user;
    (void)stage;
    return fraction < 0.5;
}

static void a_solve_keeps_to_its_memory_and_can_be_cancelled(void **state)
{
    (void)state;
    lattice grid = make_lattice(20, 20, 20, 7, 0.5, 1);
    cfm_network network = {grid.size, describe, &grid};
    cfm_network_solver *solver = NULL;
    cfm_error error;
    cfm_work work = {
        .pool = cfm_pool_create(1), .error = &error, .progress = cancel, .progress_span = 1};
    for (int linear = CFM_LINEAR_AUTO; linear <= CFM_LINEAR_SUPERLU; linear++) {
        work.bytes = 0;
        work.byte_limit = (linear == CFM_LINEAR_AUTO ? 20 : 1000) * (double)grid.size;
        assert_int_equal(cfm_network_prepare(&work, &network, linear, &solver), CFM_TOO_LARGE);
        cfm_network_destroy(solver);
    }
    work.byte_limit = INFINITY;
    assert_ok(cfm_network_prepare(&work, &network, CFM_LINEAR_AUTO, &solver));
    double held = work.bytes;
    double *x = cfm_allocate_zeros(grid.size, sizeof *x);
    cfm_network_goal goal = {TOLERANCE, .progress = {0, 1}};
    cfm_network_outcome outcome;
    assert_int_equal(cfm_network_solve(&work, solver, &goal, grid.exact, x, &outcome),
                     CFM_CANCELLED);
    assert_true(work.bytes == held);
    free(x);
    cfm_network_destroy(solver);
    cfm_pool_destroy(work.pool);
    release(&grid);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steps_are_few_on_every_grid),
        cmocka_unit_test(steps_are_few_at_every_contrast),
        cmocka_unit_test(thousands_of_parts_may_float),
        cmocka_unit_test(anisotropy_and_negative_weights_do_little_harm),
        cmocka_unit_test(stiff_rows_are_solved_together),
        cmocka_unit_test(superlu_solves_the_same_systems),
        cmocka_unit_test(threads_change_no_byte),
        cmocka_unit_test(a_solve_keeps_to_its_memory_and_can_be_cancelled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
