/* Formulas and samples as level sets: their sides, their gaps, their noise and their measures. */
#include "core/fields/jet.h"
#include "core/fields/measure.h"
#include "core/support/space.h"
#include "tests/unit/fields/fixture.h"

#include <stdio.h>

static const double RADIUS = 0.5;
static const double CENTRE[3] = {0.013, -0.027, 0};
static const char *const balls[4] = {
    [2] = "hypot(x-0.013,y+0.027)-0.5", [3] = "hypot(x-0.013,y+0.027,z)-0.5"};

/* A sphere cuts 1.5 cells for each cell's face of its area, and a circle 4 / pi. */
static double cells_of_ball(const fixture *f)
{
    double radius = RADIUS / f->grid.spacing[0];
    return f->grid.dim == 2 ? 8 * radius : 6 * M_PI * radius * radius;
}

static void use_table(fixture *f, const char *pattern, double **values)
{
    char text[256];
    const char *ball = balls[f->grid.dim];
    const char *gap = strchr(pattern, '@');
    if (gap)
        snprintf(text, sizeof text, "%.*s(%s)%s", (int)(gap - pattern), pattern, ball, gap + 1);
    free(*values);
    *values = tabulate(f, gap ? text : pattern);
    assert_ok(use_samples(f, *values));
}

static void the_cut_cells_are_found_and_few_others(void **state)
{
    (void)state;
    static const char *const forms[] = {"@", "clip(@, -0.3, 0.3)", "clip(@, -0.03, 0.03)",
                                        "@ <= 0"};
    for (int dim = 2; dim <= 3; dim++) {
        fixture *f = fixture_create(dim, dim == 2 ? 70 : 35);
        double *values = NULL;
        assert_ok(use_formula(f, balls[dim]));
        assert_below((double)assert_consistent(f), 1.1 * cells_of_ball(f));
        for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
            f->positive_inside = i % 2;
            use_table(f, forms[i], &values);
            assert_below((double)assert_consistent(f), (i < 2 ? 1.2 : 4) * cells_of_ball(f));
        }
        free(values);
        fixture_destroy(f);
    }
}

static void a_film_between_the_nodes_is_found_only_in_a_formula(void **state)
{
    (void)state;
    fixture *f = fixture_create(2, 33);
    double *values = NULL;
    assert_ok(use_formula(f, "abs(y - 0.03) - 1e-6"));
    assert_int_equal(cfm_level_set_inside(f->level_set)->count, 0);
    assert_int_equal(assert_consistent(f), 32);
    use_table(f, "(y - 0.03)^2 - 1e-4", &values);
    assert_true(phi_at(f, (double[3]){0, 0.03}) > 0); /* the samples all agree that it is outside */
    free(values);
    fixture_destroy(f);
}

static void the_edge_of_a_tilted_grid_closes_a_body(void **state)
{
    (void)state;
    fixture *f = fixture_create(2, 41);
    double *values = tabulate(f, "y - 0.1");
    cfm_field *field = NULL;
    assert_ok(cfm_field_create_samples(&f->grid, "/phi", values, (size_t[2]){41, 41}, NULL, &field,
                                       NULL));
    assert_ok(cfm_field_set_grid(field, (double[2]){-0.5, -0.5}, (double[2]){0.5, 0.5}, NULL,
                                 (double[4]){0.8, 0.6, -0.6, 0.8}, NULL));
    assert_ok(use_field(f, field));
    assert_consistent(f);
    assert_true(phi_at(f, (double[3]){0.6 * 0.49, -0.8 * 0.49}) < 0);
    assert_true(phi_at(f, (double[3]){0.6 * 0.51, -0.8 * 0.51}) > 0);
    free(values);
    fixture_destroy(f);
}

static void gaps_speak_as_loudly_as_they_matter(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int of_formula, of_samples;
    } cases[] = {{"(x/0.5)^2.5 + (y/0.4)^2.5 - 1", CFM_SEVERITY_MAJOR, CFM_SEVERITY_MAJOR},
                 {"0.5 - sqrt(0.8 - x^2 - y^2)", CFM_SEVERITY_MINOR, -1},
                 {"hypot(x, y) - 0.5 - 0.1*x/hypot(x, y)", -1, -1}};
    fixture *f = fixture_create(2, 65);
    double *values = NULL;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_ok(use_formula(f, cases[i].text));
        assert_consistent(f);
        assert_int_equal(severity_of(f, "no_value"), cases[i].of_formula);
        use_table(f, cases[i].text, &values);
        assert_int_equal(severity_of(f, "no_value"), cases[i].of_samples);
    }
    free(values);
    fixture_destroy(f);
}

static void masks_are_inside_where_they_are_true(void **state)
{
    (void)state;
    fixture *f = fixture_create(2, 65);
    double *values = NULL;
    cfm_field *field = NULL;
    use_table(f, "1", &values);
    assert_true(phi_at(f, CENTRE) > 0);
    assert_ok(cfm_field_create_samples(&f->grid, "/phi", values, (size_t[2]){65, 65}, NULL, &field,
                                       NULL));
    assert_ok(cfm_field_mark_mask(field, NULL));
    assert_ok(use_field(f, field));
    assert_true(phi_at(f, CENTRE) < 0);
    assert_ok(use_formula(f, "x < 2 and y < 2"));
    assert_true(phi_at(f, CENTRE) < 0);
    free(values);
    fixture_destroy(f);
}

static void a_rough_mask_is_told_to_use_voxels(void **state)
{
    (void)state;
    for (int dim = 2; dim <= 3; dim++) {
        fixture *f = fixture_create(dim, 33);
        assert_ok(use_formula(f, dim == 2 ? "hypot(x, y) < 0.8" : "hypot(x, y, z) < 0.8"));
        assert_int_equal(severity_of(f, "mask"), CFM_SEVERITY_MINOR);
        assert_ok(use_formula(f, "sin(13*x + 2*sin(7*y))*sin(11*y) > 0.3"));
        assert_int_equal(severity_of(f, "mask"), CFM_SEVERITY_MAJOR);
        assert_non_null(strstr(f->warnings.items[0].message, "few cells wide"));
        assert_non_null(strstr(f->warnings.items[0].message, "\"voxels\""));
        fixture_destroy(f);
    }
}

static void clamped_stripes_keep_their_width(void **state)
{
    (void)state;
    fixture *f = fixture_create(2, 65);
    double *values = NULL;
    use_table(f, "min(1, 3*cos(27.5*x + sin(4*y)) + 2)", &values);
    uint64_t seed = 1;
    double inside = 0;
    for (int trial = 0; trial < 40000; trial++) {
        double x[3];
        random_point(f, &seed, x);
        inside += (phi_at(f, x) <= 0) - (cos(27.5 * x[0] + sin(4 * x[1])) <= -2.0 / 3);
    }
    assert_below(fabs(inside / 40000), 0.04 * acos(2.0 / 3) / M_PI);
    assert_int_equal(severity_of(f, "thin_band"), CFM_SEVERITY_MINOR);
    free(values);
    fixture_destroy(f);
}

/* The largest relative error of the Laplacian, which for a distance is the curvature. */
static double error_in_curvature(const fixture *f)
{
    uint64_t seed = 1;
    double worst = 0;
    for (int trial = 0; trial < 300; trial++) {
        double x[3];
        cfm_values values;
        random_point(f, &seed, x);
        cfm_normalise(x);
        double normal[3] = {x[0], x[1], x[2]};
        for (int k = 0; k < 3; k++)
            x[k] = CENTRE[k] + RADIUS * x[k];
        cfm_level_set_read(f->level_set, x, 2, &values);
        double kappa = 0;
        for (int k = 0; k < 3; k++)
            for (int l = 0; l < 3; l++)
                kappa +=
                    ((k == l) - normal[k] * normal[l]) * values.hessian[cfm_hessian_entry[k][l]][0];
        assert_true(isfinite(kappa));
        worst = fmax(worst, fabs(kappa * RADIUS / (f->grid.dim - 1) - 1));
    }
    return worst;
}

/* Unfiltered, noise of e cells puts the curvature of a ball of R cells off by about 3 e R. The
 * filter gains more on larger balls, which allow wider fits. */
static void noise_is_filtered_out(void **state)
{
    (void)state;
    static const struct {
        int dim, nodes;
        double noise, band, gain;
    } cases[] = {{2, 129, 1e-3, 9, 30},
                 {2, 129, 1e-2, 9, 30},
                 {2, 129, 1e-5, 9, 10},
                 {2, 129, 1e-3, 0.08, 10},
                 {3, 49, 1e-3, 9, 5}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        fixture *f = fixture_create(cases[i].dim, cases[i].nodes);
        double *values = tabulate(f, balls[f->grid.dim]);
        double spacing = f->grid.spacing[0];
        uint64_t seed = i;
        for (size_t n = 0; n < cfm_grid_nodes(&f->grid); n++)
            values[n] += fabs(values[n]) < cases[i].band
                             ? cases[i].noise * spacing * next_random(&seed)
                             : NAN;
        f->uses_kappa = true;
        assert_ok(use_samples(f, values));
        assert_below(error_in_curvature(f), 3 * cases[i].noise * RADIUS / spacing / cases[i].gain);
        assert_true(severity_of(f, "noisy_level_set") >= 0 || error_in_curvature(f) < 1e-3);
        assert_true(severity_of(f, "noisy_level_set") < 0 || cases[i].noise >= 1e-3);
        free(values);
        fixture_destroy(f);
    }
}

static void clean_samples_are_left_alone(void **state)
{
    (void)state;
    static const char *const shapes[] = {"@",
                                         "hypot(x, y) - 0.17",
                                         "max(abs(x), abs(y - 0.1*x)) - 0.5",
                                         "hypot(x, y) - 0.5 - 0.15*cos(5*atan2(y, x))",
                                         "abs(@) - 0.1",
                                         "sin(11*x)*sin(13*y) - 0.2"};
    double *values = NULL;
    for (int nodes = 25; nodes < 200; nodes += nodes / 2) {
        fixture *f = fixture_create(2, nodes);
        f->uses_kappa = true;
        for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
            use_table(f, shapes[i], &values);
            if (cfm_level_set_uncertainty(f->level_set) != 0)
                fail_msg("%s is taken for noisy at %d nodes", shapes[i], nodes);
        }
        fixture_destroy(f);
    }
    free(values);
}

static void assert_measured(const fixture *f, double cells, bool rough)
{
    cfm_interface_measure measure = cfm_interface_estimate(f->field, &f->grid, 1);
    assert_below(fabs(log(measure.cut_cells / cells)), log(1.4));
    assert_int_equal(measure.rough, rough);
}

static void measures_count_the_cut_cells(void **state)
{
    (void)state;
    for (int dim = 2; dim <= 3; dim++) {
        fixture *f = fixture_create(dim, dim == 2 ? 257 : 49);
        double *values = NULL;
        assert_ok(use_formula(f, balls[dim]));
        assert_measured(f, cells_of_ball(f), false);
        use_table(f, "@", &values);
        assert_measured(f, cells_of_ball(f), false);
        assert_ok(use_shape(f, CFM_OUTLINE_SPHERES, (double[]){0, 0, dim == 2 ? RADIUS : 0, RADIUS},
                            1, 0));
        assert_measured(f, cells_of_ball(f), false);
        use_table(f, dim == 2 ? "sin(150*x)" : "sin(30*x)", &values);
        assert_measured(f, (dim == 2 ? 300 * 256 : 60 * 48 * 48) / M_PI, true);
        free(values);
        fixture_destroy(f);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_cut_cells_are_found_and_few_others),
        cmocka_unit_test(a_film_between_the_nodes_is_found_only_in_a_formula),
        cmocka_unit_test(the_edge_of_a_tilted_grid_closes_a_body),
        cmocka_unit_test(gaps_speak_as_loudly_as_they_matter),
        cmocka_unit_test(masks_are_inside_where_they_are_true),
        cmocka_unit_test(a_rough_mask_is_told_to_use_voxels),
        cmocka_unit_test(clamped_stripes_keep_their_width),
        cmocka_unit_test(noise_is_filtered_out),
        cmocka_unit_test(clean_samples_are_left_alone),
        cmocka_unit_test(measures_count_the_cut_cells)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
