#include "tests/unit/fields/fixture.h"

#include "core/support/space.h"

enum { DEGREE = 5, TRIALS = 3000 };

fixture *fixture_create(int dim, int nodes)
{
    fixture *f = calloc(1, sizeof *f);
    assert_non_null(f);
    f->grid = (cfm_grid){.dim = dim, .shape = {1, 1, 1}};
    for (int k = 0; k < dim; k++) {
        f->grid.shape[k] = nodes;
        f->grid.min[k] = -1;
        f->grid.max[k] = 1;
        f->grid.spacing[k] = 2.0 / (nodes - 1);
    }
    f->work = (cfm_work){.pool = cfm_pool_create(2),
                         .warnings = &f->warnings,
                         .error = &f->error,
                         .byte_limit = INFINITY};
    return f;
}

static void clear(fixture *f)
{
    if (f->level_set)
        cfm_level_set_destroy(f->level_set);
    cfm_field_destroy(f->field);
    f->warnings.count = 0;
}

void fixture_destroy(fixture *f)
{
    clear(f);
    cfm_pool_destroy(f->work.pool);
    free(f);
}

cfm_status use_field(fixture *f, cfm_field *field)
{
    clear(f);
    f->field = field;
    cfm_status status = cfm_level_set_create(
        &f->work, field, &f->grid, (cfm_level_set_use){f->positive_inside, f->uses_kappa, DEGREE},
        &f->level_set);
    if (!status)
        cfm_level_set_warn(f->level_set, 0, "interface 0", &f->warnings);
    return status;
}

cfm_status use_formula(fixture *f, const char *text)
{
    cfm_field *field = NULL;
    assert_ok(cfm_field_create_formula(&f->grid, "/phi", text, NULL, &field, NULL));
    return use_field(f, field);
}

cfm_status use_shape(fixture *f, cfm_outline outline, const double *numbers, size_t count,
                     double probe)
{
    cfm_field *field = NULL;
    cfm_status status =
        cfm_field_create_shape(&f->grid, "/phi", outline, numbers, count, probe, &field, &f->error);
    return status ? status : use_field(f, field);
}

cfm_status use_samples(fixture *f, const double *values)
{
    cfm_field *field = NULL;
    size_t nodes = (size_t)f->grid.shape[0];
    assert_ok(cfm_field_create_samples(&f->grid, "/phi", values, (size_t[3]){nodes, nodes, nodes},
                                       NULL, &field, NULL));
    return use_field(f, field);
}

double *tabulate(const fixture *f, const char *text)
{
    const cfm_grid *grid = &f->grid;
    cfm_field *field = NULL;
    double *values = malloc(cfm_grid_nodes(grid) * sizeof *values);
    assert_ok(cfm_field_create_formula(grid, "/phi", text, NULL, &field, NULL));
    for (size_t line = 0; line < cfm_grid_lines(grid); line++) {
        int first[3];
        cfm_grid_line_index(grid, line, 0, first);
        cfm_field_evaluate_line(field, grid, first, grid->dim - 1, cfm_grid_line_length(grid),
                                DEGREE, values + cfm_grid_node(grid, first));
    }
    cfm_field_destroy(field);
    return values;
}

double phi_at(const fixture *f, const double x[3])
{
    cfm_points points;
    double phi = NAN;
    points.count = 1;
    for (int k = 0; k < 3; k++)
        points.x[k][0] = x[k];
    cfm_level_set_values(f->level_set, &points, &phi);
    return phi;
}

void random_point(const fixture *f, uint64_t *seed, double x[3])
{
    for (int k = 0; k < 3; k++)
        x[k] = k < f->grid.dim ? next_random(seed) : 0;
}

int severity_of(const fixture *f, const char *code)
{
    for (size_t i = 0; i < f->warnings.count; i++)
        if (strcmp(f->warnings.items[i].code, code) == 0)
            return (int)f->warnings.items[i].severity;
    return -1;
}

static size_t mark_runs(const cfm_grid *grid, const cfm_runs *runs, bool *marks)
{
    size_t count = 0;
    for (size_t r = 0; r < runs->count; r++)
        for (int i = runs->items[r].begin; i < runs->items[r].end; i++, count++)
            marks[runs->items[r].line * (size_t)cfm_grid_line_length(grid) + (size_t)i] = true;
    return count;
}

static void check_point(const fixture *f, const bool *inside, const bool *cut, uint64_t *seed)
{
    const cfm_grid *grid = &f->grid;
    double x[3];
    int cell[3] = {0};
    cfm_extent box = {0};
    random_point(f, seed, x);
    cfm_assert_dim(grid);
    for (int k = 0; k < grid->dim; k++) {
        cell[k] = (int)((x[k] + 1) / grid->spacing[k]);
        box.min[k] = fmax(x[k] - grid->spacing[k] * fabs(next_random(seed)), -1);
        box.max[k] = fmin(x[k] + grid->spacing[k] * fabs(next_random(seed)), 1);
    }
    double phi = phi_at(f, x);
    size_t node = cfm_grid_node(grid, cell);
    assert_true(isfinite(phi));
    assert_true(cfm_level_set_sides(f->level_set, &box) & cfm_sign_of(phi));
    assert_true(cut[node] || inside[node] == (phi <= 0));
    cfm_grid_point(grid, cell, x);
    assert_true(inside[node] == cfm_level_set_contains(f->level_set, x));
}

size_t assert_consistent(const fixture *f)
{
    size_t nodes = cfm_grid_nodes(&f->grid);
    bool *marks = calloc(2 * nodes, sizeof *marks);
    cfm_runs cells;
    assert_ok(cfm_level_set_find_cells(f->level_set, f->work.pool, &cells, NULL));
    mark_runs(&f->grid, cfm_level_set_inside(f->level_set), marks);
    size_t count = mark_runs(&f->grid, &cells, marks + nodes);
    uint64_t seed = 1;
    for (int trial = 0; trial < TRIALS; trial++)
        check_point(f, marks, marks + nodes, &seed);
    free(cells.items);
    free(marks);
    return count;
}
