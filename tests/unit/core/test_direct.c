/* Both direct solvers, against the stencil's own rows, for every kind of wall. */
#include "core/linear/direct.h"
#include "core/support/space.h"
#include "tests/unit/testing.h"

/* Two letters an axis: Dirichlet, Neumann, Robin or periodic. */
static cfm_laplacian make_operator(const int shape[3], const char *walls, int order)
{
    cfm_laplacian laplacian = {{.dim = shape[2] > 1 ? 3 : 2}, .order = order};
    for (int k = 0; k < 3; k++)
        laplacian.grid.shape[k] = shape[k];
    for (int face = 0; face < 2 * laplacian.grid.dim; face++) {
        int k = face / 2;
        laplacian.grid.spacing[k] = order == 6 ? 0.1 : 0.1 * (1 + 1.5 * k);
        laplacian.grid.periodic[k] = walls[face] == 'P';
        laplacian.wall[k][face % 2] = (cfm_wall_kind)(1 + strcspn("DNRP", (char[2]){walls[face]}));
        laplacian.alpha[k][face % 2] = walls[face] == 'R' ? 0.7 + face : 0;
    }
    return laplacian;
}

static double row_times(const cfm_laplacian *laplacian, const int index[3], const double *u)
{
    double weights[CFM_NEIGHBOURS];
    double sum = 0;
    cfm_laplacian_row(laplacian, index, weights);
    for (int n = 0; n < CFM_NEIGHBOURS; n++) {
        int other[3];
        if (cfm_grid_neighbour(&laplacian->grid, index, n, other))
            sum += weights[n] * u[cfm_grid_node(&laplacian->grid, other)];
    }
    return sum;
}

static void check_solution(const cfm_laplacian *laplacian, const double *right, const double *u,
                           double defect)
{
    const cfm_grid *grid = &laplacian->grid;
    double line[256];
    double mean = 0;
    for (size_t node = 0; node < cfm_grid_nodes(grid); node++) {
        int index[3];
        int first[3];
        cfm_grid_index(grid, node, index);
        cfm_grid_locate(grid, index, first);
        mean += u[node] / (double)cfm_grid_nodes(grid);
        if (!cfm_laplacian_is_unknown(laplacian, index)) {
            size_t original = cfm_grid_node(grid, first);
            assert_true(u[node] == (original == node ? right[node] : u[original]));
            continue;
        }
        assert_below(fabs(row_times(laplacian, index, u) - right[node] + defect), 1e-10);
        if (index[0] > 2)
            continue;
        cfm_laplacian_apply_line(laplacian, u, cfm_grid_line_of(grid, index), line);
        assert_below(fabs(line[index[grid->dim - 1]] - right[node] + defect), 1e-10);
    }
    assert_below(fabs(cfm_laplacian_is_singular(laplacian) ? mean : defect), 1e-12);
}

static void check_operator(cfm_laplacian laplacian)
{
    size_t nodes = cfm_grid_nodes(&laplacian.grid);
    double *right = test_malloc(2 * nodes * sizeof *right);
    double *u = right + nodes;
    uint64_t seed = 1;
    for (size_t node = 0; node < nodes; node++)
        right[node] = next_random(&seed);
    cfm_pool *pool = cfm_pool_create(2);
    cfm_direct_cache *cache = cfm_direct_cache_create();
    for (cfm_linear kind = CFM_LINEAR_SUPERLU; kind <= CFM_LINEAR_TRANSFORM; kind++) {
        cfm_direct *direct = NULL;
        double defect = 0;
        memcpy(u, right, nodes * sizeof *u);
        assert_ok(cfm_direct_acquire(cache, &laplacian, kind, &direct, NULL));
        assert_ok(cfm_direct_solve(direct, pool, u, false, &defect, NULL));
        check_solution(&laplacian, right, u, defect);
    }
    cfm_direct_cache_destroy(cache);
    cfm_pool_destroy(pool);
    test_free(right);
}

static void check_both(const int shape[3], const char *walls, int order)
{
    check_operator(make_operator(shape, walls, order));
}

static const char *const pairs[] = {"DD", "DN", "ND", "NN", "RD", "NR", "PP"};

static void solves_every_pair_of_walls(void **state)
{
    (void)state;
    static const int shapes[][3] = {{3, 3, 1}, {4, 11, 1}, {46, 45, 1}, {3, 4, 5}, {12, 9, 11}};
    for (size_t s = 0; s < sizeof shapes / sizeof shapes[0]; s++)
        for (int i = 0; i < 49; i++) {
            const char *a = pairs[i % 7];
            const char *b = pairs[i / 7];
            const char *c = pairs[(i + i / 7) % 7];
            check_both(shapes[s], (char[6]){a[0], a[1], b[0], b[1], c[0], c[1]}, 4);
        }
}

/* Long enough for the eigenvectors to fold several times. */
static void solves_long_axes(void **state)
{
    (void)state;
    for (int i = 0; i < 7; i++)
        for (int nodes = 161; nodes <= 163; nodes++)
            check_both((int[3]){90, nodes, 1}, (char[4]){'R', 'N', pairs[i][0], pairs[i][1]}, 4);
}

static void solves_the_sixth_order_stencil(void **state)
{
    (void)state;
    check_both((int[3]){10, 12, 9}, "DDDDDD", 6);
    check_both((int[3]){10, 12, 9}, "PPDDPP", 6);
}

/* At 1200 the neighbours along x drop out of a row, and beyond it they change sign. */
static void solves_with_a_shift(void **state)
{
    (void)state;
    static const double shifts[] = {0.5, 1200, 1e5};
    for (int i = 0; i < 21; i++) {
        const char *a = pairs[i % 7];
        const char *b = pairs[(i + i / 7) % 7];
        cfm_laplacian laplacian = make_operator((int[3]){11, 8, i % 2 ? 7 : 1},
                                                (char[6]){a[0], a[1], b[0], b[1], a[0], a[1]}, 4);
        laplacian.shift = shifts[i / 7];
        check_operator(laplacian);
    }
}

static bool holds(const cfm_node_box *box, const int index[3])
{
    bool within = true;
    for (int k = 0; k < 3; k++)
        within = within && index[k] >= box->low[k] && index[k] <= box->high[k];
    return within;
}

/* The cropped solve is given NaN wherever it must not read. */
static void check_cropped(cfm_laplacian laplacian, cfm_node_box box)
{
    size_t nodes = cfm_grid_nodes(&laplacian.grid);
    double *whole = test_malloc(2 * nodes * sizeof *whole);
    double *cropped = whole + nodes;
    uint64_t seed = 2;
    int index[3];
    for (size_t node = 0; node < nodes; node++) {
        cfm_grid_index(&laplacian.grid, node, index);
        whole[node] = holds(&box, index) ? next_random(&seed) : 0;
        cropped[node] = holds(&box, index) ? whole[node] : NAN;
    }
    cfm_pool *pool = cfm_pool_create(2);
    cfm_direct_cache *cache = cfm_direct_cache_create();
    cfm_direct *direct = NULL;
    assert_ok(cfm_direct_acquire(cache, &laplacian, CFM_LINEAR_TRANSFORM, &direct, NULL));
    assert_true(cfm_direct_can_crop(direct));
    assert_ok(cfm_direct_solve(direct, pool, whole, true, &(double){0}, NULL));
    assert_ok(cfm_direct_solve_within(direct, pool, &box, cropped, NULL));
    for (size_t node = 0; node < nodes; node++) {
        cfm_grid_index(&laplacian.grid, node, index);
        assert_below(holds(&box, index) ? fabs(cropped[node] - whole[node]) : 0, 1e-13);
    }
    cfm_direct_cache_destroy(cache);
    cfm_pool_destroy(pool);
    test_free(whole);
}

/* A Robin axis is the dearest, so each axis in turn is the one solved along. */
static void solves_within_a_box(void **state)
{
    (void)state;
    static const char *const walls[] = {"DDDNPP", "DDRDNN", "PPDDRR"};
    for (int i = 0; i < 3; i++) {
        check_cropped(make_operator((int[3]){33, 41, 37}, walls[i], 4),
                      (cfm_node_box){{5, 9, 0}, {20, 30, 17}});
        check_cropped(make_operator((int[3]){33, 41, 1}, walls[i], 4),
                      (cfm_node_box){{5, 9, 0}, {20, 30, 0}});
    }
    /* Hundreds of rows beyond the box, cells so long that q < 0, and a strong reaction. */
    static const char *const ends[] = {"DDDD", "NDDN", "RNDD", "NNNN"};
    for (int i = 0; i < 8; i++) {
        cfm_laplacian laplacian = make_operator((int[3]){i % 2 ? 7 : 900, 200, 1}, ends[i / 2], 4);
        laplacian.shift = i / 2 == 3 ? 1e3 : 0;
        check_cropped(laplacian,
                      (cfm_node_box){{i % 2 ? 3 : 500, 90, 0}, {i % 2 ? 3 : 540, 99, 0}});
    }
}

static void the_cache_keeps_what_fits(void **state)
{
    (void)state;
    cfm_laplacian small = make_operator((int[3]){9, 9, 1}, "DDDD", 4);
    cfm_laplacian large = make_operator((int[3]){99, 99, 1}, "DDDD", 4);
    cfm_direct_cache *cache = cfm_direct_cache_create();
    cfm_direct *found[3];
    assert_ok(cfm_direct_acquire(cache, &small, CFM_LINEAR_SUPERLU, &found[0], NULL));
    assert_ok(cfm_direct_acquire(cache, &large, CFM_LINEAR_SUPERLU, &found[1], NULL));
    assert_int_equal(cfm_direct_cache_trim(cache, SIZE_MAX), 2);
    assert_int_equal(cfm_direct_cache_trim(cache, 100000), 1);
    assert_ok(cfm_direct_acquire(cache, &small, CFM_LINEAR_SUPERLU, &found[2], NULL));
    assert_ptr_equal(found[0], found[2]);
    assert_int_equal(cfm_direct_cache_trim(cache, SIZE_MAX), 1);
    cfm_direct_cache_destroy(cache);
}

static void superlu_refuses_what_its_indices_cannot_hold(void **state)
{
    (void)state;
    cfm_laplacian cube = make_operator((int[3]){129, 129, 129}, "DDDDDD", 4);
    cfm_error error;
    assert_int_equal(cfm_direct_check(&cube, CFM_LINEAR_SUPERLU, &error), CFM_TOO_LARGE);
    assert_non_null(strstr(error.message, "transform"));
    assert_ok(cfm_direct_check(&cube, CFM_LINEAR_TRANSFORM, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(solves_every_pair_of_walls),
        cmocka_unit_test(solves_long_axes),
        cmocka_unit_test(solves_the_sixth_order_stencil),
        cmocka_unit_test(solves_with_a_shift),
        cmocka_unit_test(solves_within_a_box),
        cmocka_unit_test(the_cache_keeps_what_fits),
        cmocka_unit_test(superlu_refuses_what_its_indices_cannot_hold)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
