/* Unions of spheres, and their solvent-excluded surfaces. */
#include "core/fields/jet.h"
#include "core/support/space.h"
#include "tests/unit/fields/fixture.h"

enum { CLUSTER = 40, NODES = 17 };

static void make_cluster(int dim, uint64_t seed, double *rows)
{
    for (int i = 0; i < CLUSTER; i++, rows += dim + 1) {
        for (int k = 0; k < dim; k++)
            rows[k] = (dim == 2 ? 0.8 : 0.5) * next_random(&seed);
        rows[dim] = (dim == 2 ? 0.08 : 0.14) * (1 + 0.5 * next_random(&seed));
    }
}

static double union_at(int dim, const double *rows, const double x[3])
{
    double least = INFINITY;
    for (int i = 0; i < CLUSTER; i++, rows += dim + 1)
        least = fmin(least,
                     hypot(hypot(x[0] - rows[0], x[1] - rows[1]), dim == 3 ? x[2] - rows[2] : 0) -
                         rows[dim]);
    return least;
}

static void a_union_is_the_least_distance(void **state)
{
    (void)state;
    for (int dim = 2; dim <= 3; dim++) {
        fixture *f = fixture_create(dim, NODES);
        double rows[4 * CLUSTER];
        uint64_t seed = 2;
        make_cluster(dim, 1, rows);
        f->positive_inside = dim == 2;
        assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, rows, CLUSTER, 0));
        for (int trial = 0; trial < 1000; trial++) {
            double x[3];
            random_point(f, &seed, x);
            assert_below(fabs((dim == 2 ? -1 : 1) * phi_at(f, x) - fmin(union_at(dim, rows, x), 1)),
                         1e-14);
        }
        assert_consistent(f);
        fixture_destroy(f);
    }
}

static bool has_corners(fixture *f, const double *rows, double probe)
{
    double at[3];
    assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, rows, 2, probe));
    return cfm_level_set_has_corners(f->level_set, at);
}

static void only_spheres_that_meet_have_creases(void **state)
{
    (void)state;
    fixture *f = fixture_create(2, NODES);
    assert_false(has_corners(f, (double[]){-0.4, 0, 0.3, 0.4, 0, 0.3}, 0));
    assert_false(has_corners(f, (double[]){-0.4, 0, 0.3, 0.4, 0, 0.3}, 0.09));
    assert_false(has_corners(f, (double[]){0, 0, 0.5, 0.1, 0, 0.3}, 0));
    assert_false(has_corners(f, (double[]){0, 0, 0.5, 0, 0, 0.5}, 0.1));
    assert_true(has_corners(f, (double[]){-0.4, 0, 0.3, 0.4, 0, 0.3}, 0.11));
    assert_true(has_corners(f, (double[]){-0.2, 0, 0.3, 0.2, 0, 0.3}, 0));
    fixture_destroy(f);
}

static void a_sphere_continues_across_a_periodic_seam(void **state)
{
    (void)state;
    fixture *f = fixture_create(2, NODES);
    f->grid.periodic[0] = true;
    assert_false(has_corners(f, (double[]){0.9, 0, 0.3, -1.1, 0, 0.3}, 0));
    assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, (double[]){0.9, 0.9, 0.3}, 1, 0));
    assert_below(fabs(phi_at(f, (double[3]){-0.9, 0.9}) + 0.1), 1e-14);
    assert_true(phi_at(f, (double[3]){0.9, -0.9}) > 0);
    fixture_destroy(f);
}

/* A probe of 0.2 that touches spheres of 0.3 at x = +-0.3 has its centre 0.4 from their axis. */
static void the_neck_between_two_atoms_is_a_torus(void **state)
{
    (void)state;
    static const double rows[2][8] = {{-0.3, 0, 0.3, 0.3, 0, 0.3},
                                      {-0.3, 0, 0, 0.3, 0.3, 0, 0, 0.3}};
    for (int dim = 2; dim <= 3; dim++) {
        fixture *f = fixture_create(dim, NODES);
        assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, rows[dim - 2], 2, 0.2));
        for (int step = 0; step < 12; step++) {
            double angle = step * (dim == 2 ? M_PI : 0.55);
            double x[3] = {0.05, 0.19 * cos(angle), dim == 3 ? 0.19 * sin(angle) : 0};
            assert_below(fabs(phi_at(f, x) - (0.2 - hypot(0.05, 0.4 - 0.19))), 1e-14);
        }
        assert_below(fabs(phi_at(f, (double[3]){0.7}) - 0.1), 1e-14);
        fixture_destroy(f);
    }
}

/* phi = probe - d is right if the probe fits at distance d along the gradient, and nowhere nearer.
 */
static bool check_probe(const fixture *f, const double *rows, double probe, uint64_t *seed)
{
    int dim = f->grid.dim;
    double x[3];
    double centre[3];
    cfm_values values;
    random_point(f, seed, x);
    double reach = probe - cfm_level_set_read(f->level_set, x, 1, &values);
    if (reach <= 0)
        return false;
    for (int k = 0; k < 3; k++)
        centre[k] = x[k] + reach * values.gradient[k][0];
    assert_below(fabs(union_at(dim, rows, centre) - probe), 1e-8);
    for (int trial = 0; trial < 40; trial++) {
        random_point(f, seed, centre);
        cfm_normalise(centre);
        for (int k = 0; k < 3; k++)
            centre[k] = x[k] + reach * centre[k];
        assert_below(union_at(dim, rows, centre), probe + 1e-8);
    }
    return true;
}

static void the_excluded_surface_is_where_a_probe_stops(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        int dim = 2 + (int)seed % 2;
        fixture *f = fixture_create(dim, NODES);
        double rows[4 * CLUSTER];
        uint64_t points = seed;
        make_cluster(dim, seed, rows);
        for (int i = 0; seed >= 4 && i < (dim + 1) * CLUSTER; i++) /* a lattice, with copies */
            rows[i] = i % (dim + 1) == dim ? 0.12 : 0.25 * rint(rows[i] / 0.25);
        assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, rows, CLUSTER, 0.1));
        int within_reach = 0;
        for (int trial = 0; trial < 1500; trial++)
            within_reach += check_probe(f, rows, 0.1, &points);
        assert_true(within_reach > 0);
        assert_consistent(f);
        fixture_destroy(f);
    }
}

static void second_derivatives_match_differences(void **state)
{
    (void)state;
    const double step = 1e-7;
    fixture *f = fixture_create(3, NODES);
    double rows[4 * CLUSTER];
    uint64_t seed = 5;
    make_cluster(3, 7, rows);
    assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, rows, CLUSTER, 0.1));
    int near = 0;
    for (int trial = 0; trial < 3000; trial++) {
        double x[3];
        cfm_values at[2];
        int k = trial % 3;
        random_point(f, &seed, x);
        if (fabs(cfm_level_set_read(f->level_set, x, 2, &at[0])) > 0.03)
            continue;
        near++;
        x[k] += step;
        cfm_level_set_read(f->level_set, x, 1, &at[1]);
        for (int l = 0; l < 3; l++)
            assert_below(fabs(at[0].hessian[cfm_hessian_entry[k][l]][0] -
                              (at[1].gradient[l][0] - at[0].gradient[l][0]) / step),
                         1e-2);
    }
    assert_true(near > 0);
    fixture_destroy(f);
}

static void bad_spheres_are_refused(void **state)
{
    (void)state;
    enum { CROWD = 5000 };
    static double rows[CROWD][4];
    fixture *f = fixture_create(3, NODES);
    assert_int_equal(use_shape(f, CFM_OUTLINE_SPHERES, (double[]){0, 0, 0, 1, 0, 0, 0, -1}, 2, 0),
                     CFM_INVALID);
    assert_non_null(strstr(f->error.message, "sphere 1"));
    assert_int_equal(use_shape(f, CFM_OUTLINE_SPHERES, (double[]){0, NAN, 0, 1}, 1, 0),
                     CFM_INVALID);
    assert_int_equal(use_shape(f, CFM_OUTLINE_SPHERES, (double[]){0, 0, 0, 1}, 1, -1), CFM_INVALID);
    uint64_t seed = 1;
    for (int i = 0; i < CROWD; i++) {
        random_point(f, &seed, rows[i]);
        rows[i][3] = 0.01;
    }
    assert_int_equal(use_shape(f, CFM_OUTLINE_SPHERES, rows[0], CROWD, 10), CFM_TOO_LARGE);
    assert_non_null(strstr(f->error.message, "smaller probe"));
    fixture_destroy(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_union_is_the_least_distance),
        cmocka_unit_test(only_spheres_that_meet_have_creases),
        cmocka_unit_test(a_sphere_continues_across_a_periodic_seam),
        cmocka_unit_test(the_neck_between_two_atoms_is_a_torus),
        cmocka_unit_test(the_excluded_surface_is_where_a_probe_stops),
        cmocka_unit_test(second_derivatives_match_differences),
        cmocka_unit_test(bad_spheres_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
