/* Formulas, their derivatives and bounds, and interpolation. */
#include "core/fields/formula/bounds.h"
#include "core/fields/formula/formula.h"
#include "core/fields/line_reader.h"
#include "core/support/space.h"
#include "tests/unit/testing.h"

#include <stdio.h>

static const cfm_grid box = {3,  {13, 12, 14}, {0, 0, 0}, {1, 1, 1}, {1.0 / 12, 1.0 / 11, 1.0 / 13},
                             {0}};

static const char *const smooth_formulas[] = {
    "x*y/(1 + z) - x^3 + y^z + 2^x",
    "sin(x*y) + cos(z)*tan(x) + exp(x - y)*log(1 + z)",
    "asin(x*y) + acos(z*x) + atan(y) + atan2(y, x - 2)",
    "sinh(x)*cosh(y) + tanh(z*x) + erf(x - z)",
    "asinh(x) + acosh(2 + y*z) + atanh(x*z)",
    "sqrt(x + y) + hypot(x, y, z) + pow(x + 1, -2.5)",
    "abs(x*y - 2) + min(x*x, 3 + y) + max(z*y, -1) + if(x < 2, y*z, log(-x))"};

static cfm_field *formula(const char *text)
{
    cfm_field *field = NULL;
    assert_ok(cfm_field_create_formula(&box, "/f", text, NULL, &field, NULL));
    return field;
}

static void read_at(const cfm_field *field, const double x[3], int degree, cfm_values *values)
{
    cfm_points points = {.count = 1, .x = {{x[0]}, {x[1]}, {x[2]}}};
    cfm_field_evaluate(field, &points, degree, 2, values);
}

static void formulas_follow_the_usual_precedence(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double value;
    } cases[] = {{"-x^2", -4},        {"x^y^x", 512},     {"x**-1", 0.5},
                 {"z - y - x", 0},    {"z/x/x", 1.25},    {"x + y*z", 17},
                 {"x < y", 1},        {"x + 1 >= y", 1},  {"if(x > y, 1, z)", 5},
                 {"max(x, z, y)", 5}, {"1e-1*z + .5", 1}, {"log(e) + cos(pi)", 0}};
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        cfm_field *field = formula(cases[i].text);
        cfm_values values;
        read_at(field, (double[3]){2, 3, 5}, 5, &values);
        assert_below(fabs(values.value[0] - cases[i].value), 1e-12);
        cfm_field_destroy(field);
    }
}

static void pasted_formulas_mean_what_they_show(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {{"\u2212x² + y³×z\u00a0÷\u20092", "-x^2 + y^3*z/2"},
                                           {"1.5·10⁻³ \u2013 x⁻¹", "1.5e-3 - 1/x"},
                                           {"sin(2πx/7) + π y²z", "sin(2*pi*x/7) + pi*y^2*z"},
                                           {"2√(x+y) + √z", "2*sqrt(x+y) + sqrt(z)"},
                                           {"cos(30°) + ½*eˣ", "sqrt(3)/2 + exp(x)/2"},
                                           {"(x ≤ 2) + (y ≥ 4) + (z ≠ 1)", "2"},
                                           {"||x - z| - 4| + [x + y]^{2}", "26"},
                                           {"𝑥²＋（𝑦）", "x^2 + y"}};
    for (size_t i = 0; i < sizeof pairs / sizeof pairs[0]; i++) {
        cfm_values values[2];
        for (int way = 0; way < 2; way++) {
            cfm_field *field = formula(pairs[i][way]);
            read_at(field, (double[3]){2, 3, 5}, 5, &values[way]);
            cfm_field_destroy(field);
        }
        assert_below(fabs(values[0].value[0] - values[1].value[0]), 1e-13);
    }
}

static void parameters_are_names_for_numbers(void **state)
{
    (void)state;
    cfm_problem *problem = NULL;
    double value = 0;
    assert_ok(cfm_problem_create(2, box.min, box.max, (size_t[2]){5, 5}, &problem, NULL));
    assert_ok(cfm_problem_set_parameter(problem, "ε₀", 1, NULL));
    assert_ok(cfm_problem_set_parameter(problem, "ε0", 2, NULL));
    assert_ok(cfm_problem_set_parameter(problem, "E", 3, NULL));
    assert_ok(cfm_problem_set_parameter(problem, "max", 5, NULL));
    assert_ok(cfm_problem_evaluate(problem, "/n", "4πε₀ + max(E, 1)*max", &value, NULL));
    assert_below(fabs(value - (8 * M_PI + 15)), 1e-13);
    assert_int_equal(cfm_problem_evaluate(problem, "/n", "E*x", &value, NULL), CFM_INVALID);
    assert_int_equal(cfm_problem_set_parameter(problem, "nx", 1, NULL), CFM_INVALID);
    assert_int_equal(cfm_problem_set_parameter(problem, "2a", 1, NULL), CFM_INVALID);
    assert_int_equal(cfm_problem_set_parameter(problem, "a", NAN, NULL), CFM_INVALID);
    cfm_problem_destroy(problem);
}

static void faults_in_formulas_are_explained(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"sinn(x)", "mean 'sin'"},    {"sin(x", ")"},
        {"1/0", "infinite"},          {"atan2(x)", "2 arguments, not 1"},
        {"1/2π", "two ways"},         {"e^2π", "two ways"},
        {"√2π", "two ways"},          {"x² − ∞", "character 6"},
        {"x\xe2\x88", "character 2"}, {"0,5", "0.5"},
        {"radius", "parameters"}};
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        cfm_field *field = NULL;
        cfm_error error;
        assert_int_equal(cfm_field_create_formula(&box, "/f", cases[i][0], NULL, &field, &error),
                         CFM_INVALID);
        assert_string_equal(error.place, "/f");
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

static void derivatives_match_differences(void **state)
{
    (void)state;
    const double step = 1e-5;
    for (size_t i = 0; i < sizeof smooth_formulas / sizeof smooth_formulas[0]; i++) {
        cfm_field *field = formula(smooth_formulas[i]);
        cfm_values at[3];
        for (int k = 0; k < 3; k++) {
            for (int side = 0; side < 3; side++) {
                double x[3] = {0.3, 0.6, 0.7};
                x[k] += (side - 1) * step;
                read_at(field, x, 5, &at[side]);
            }
            assert_below(
                fabs(at[1].gradient[k][0] - (at[2].value[0] - at[0].value[0]) / (2 * step)), 1e-8);
            for (int l = 0; l < 3; l++)
                assert_below(fabs(at[1].hessian[cfm_hessian_entry[k][l]][0] -
                                  (at[2].gradient[l][0] - at[0].gradient[l][0]) / (2 * step)),
                             1e-7);
        }
        cfm_field_destroy(field);
    }
}

/* Nested sums hold many results at once, which shortens the blocks that points go through in. */
static void every_batch_fits_the_workspace(void **state)
{
    (void)state;
    char text[2000];
    for (int depth = 20; depth <= 170; depth += 30) {
        int length = 0;
        for (int i = 1; i <= depth; i++)
            length += sprintf(text + length, "x*%d+(", i + 1);
        text[length++] = 'x';
        memset(text + length, ')', (size_t)depth);
        text[length + depth] = 0;
        cfm_field *field = formula(text);
        cfm_points points = {0};
        cfm_values values;
        for (points.count = 1; points.count <= CFM_BATCH; points.count++) {
            points.x[0][points.count - 1] = 1;
            int derivatives = depth % 20 < 10 ? 1 : 2;
            cfm_field_evaluate(field, &points, 5, derivatives, &values);
            assert_true(2 * values.gradient[0][points.count - 1] == (depth + 1) * (depth + 2));
        }
        cfm_field_destroy(field);
    }
}

static void bounds_hold_every_value(void **state)
{
    (void)state;
    uint64_t seed = 3;
    for (size_t i = 0; i < sizeof smooth_formulas / sizeof smooth_formulas[0]; i++) {
        cfm_field *field = formula(smooth_formulas[i]);
        for (int trial = 0; trial < 2000; trial++) {
            cfm_extent extent;
            double x[3];
            for (int k = 0; k < 3; k++) {
                x[k] = 3 * next_random(&seed);
                extent.min[k] = x[k] - pow(next_random(&seed), 2);
                extent.max[k] = x[k] + pow(next_random(&seed), 2);
            }
            cfm_bounds bounds = cfm_program_bound(cfm_formula_program(field), &extent, NULL);
            cfm_values values;
            read_at(field, x, 5, &values);
            double value = values.value[0];
            assert_true(isnan(value) ? bounds.has_gaps
                                     : value >= bounds.low && value <= bounds.high);
        }
        cfm_field_destroy(field);
    }
}

/* In Fortran order, and with no values where x + y > `edge`. */
static void check_interpolation(const char *polynomial, int degree, double edge)
{
    static double samples[14][12][13];
    cfm_field *exact = formula(polynomial);
    for (int k = 0; k < 14; k++)
        for (int j = 0; j < 12; j++) {
            cfm_field_evaluate_line(exact, &box, (int[3]){0, j, k}, 0, 13, degree, samples[k][j]);
            for (int i = 0; i < 13; i++)
                samples[k][j][i] += i / 12.0 + j / 11.0 > edge ? NAN : 0;
        }
    cfm_field *field = NULL;
    assert_ok(cfm_field_create_samples(&box, "/f", &samples[0][0][0], (size_t[3]){13, 12, 14},
                                       (ptrdiff_t[3]){1, 13, 156}, &field, NULL));
    uint64_t seed = 4;
    for (int trial = 0; trial < 50; trial++) {
        double x[3];
        for (int k = 0; k < 3; k++)
            x[k] = 0.3 + 0.3 * next_random(&seed);
        cfm_values values[2];
        read_at(exact, x, degree, &values[0]);
        read_at(field, x, degree, &values[1]);
        for (int part = 0; part < CFM_JET; part++)
            assert_below(
                fabs(*cfm_values_part(&values[0], part) - *cfm_values_part(&values[1], part)),
                1e-9);
    }
    cfm_field_destroy(field);
    cfm_field_destroy(exact);
}

static void interpolation_is_exact_on_polynomials(void **state)
{
    (void)state;
    check_interpolation("x^3*y^2 - z^3*y + 1", 3, 2);
    check_interpolation("x^5*y^4 - z^5*y + x", 5, 2);
    check_interpolation("x^7*z - y^7 + z^6", 7, 2);
    check_interpolation("x^2*y^3 - z^5 + x", 5, 1.3);
}

/* Each line is read in random runs, from each of the fields in turn. */
static void check_reader(const cfm_grid *grid, cfm_field *const *fields, int count)
{
    enum { LONGEST = 600 };
    cfm_line_reader reader = {grid, .degree = 5};
    uint64_t seed = 4;
    int length = cfm_grid_line_length(grid);
    for (size_t line = 0; line < cfm_grid_lines(grid); line++)
        for (int f = 0; f < count; f++) {
            int begin = (int)(fabs(next_random(&seed)) * length / 2);
            int run = 1 + (int)(fabs(next_random(&seed)) * (length - begin));
            int first[3];
            double values[2][LONGEST];
            cfm_grid_line_index(grid, line, begin, first);
            cfm_line_read(&reader, fields[f], first, run, values[0]);
            cfm_field_evaluate_line(fields[f], grid, first, grid->dim - 1, run, 5, values[1]);
            assert_memory_equal(values[0], values[1], (size_t)run * sizeof(double));
        }
    assert_true((reader.tabulated[0] || reader.tabulated[1]) && !reader.failed);
    cfm_line_reader_release(&reader);
}

static void a_line_reader_changes_no_byte(void **state)
{
    (void)state;
    char many[2000] = "0";
    for (int term = 1; term < 70; term++)
        sprintf(many + strlen(many), " + exp(-x*y*z*%d)", term);
    const char *const texts[] = {
        smooth_formulas[1], "3",     "sin(x)", "y", "cos(z)*x", many, smooth_formulas[6],
        smooth_formulas[0], "x*y*z", "y - z"};
    enum { COUNT = sizeof texts / sizeof *texts };
    cfm_field *fields[COUNT];
    for (int f = 0; f < COUNT; f++)
        fields[f] = formula(texts[f]);
    static const int shapes[][3] = {{3, 300, 41}, {4, 5, 600}, {600, 33, 1}};
    for (int s = 0; s < 3; s++) {
        cfm_grid grid = {.dim = shapes[s][2] > 1 ? 3 : 2, .shape = {1, 1, 1}};
        for (int k = 0; k < grid.dim; k++) {
            grid.shape[k] = shapes[s][k];
            grid.min[k] = 0.1;
            grid.max[k] = 0.9;
            grid.spacing[k] = 0.8 / (shapes[s][k] - 1);
        }
        check_reader(&grid, fields, COUNT);
    }
    for (int f = 0; f < COUNT; f++)
        cfm_field_destroy(fields[f]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(formulas_follow_the_usual_precedence),
                                       cmocka_unit_test(pasted_formulas_mean_what_they_show),
                                       cmocka_unit_test(parameters_are_names_for_numbers),
                                       cmocka_unit_test(faults_in_formulas_are_explained),
                                       cmocka_unit_test(derivatives_match_differences),
                                       cmocka_unit_test(every_batch_fits_the_workspace),
                                       cmocka_unit_test(bounds_hold_every_value),
                                       cmocka_unit_test(a_line_reader_changes_no_byte),
                                       cmocka_unit_test(interpolation_is_exact_on_polynomials)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
