/* The layers of the high-order scheme, each by itself: the atlas, the fits and the linear stage. */
#include "core/linear/gmres.h"
#include "core/schemes/cfm/solving.h"
#include "tests/unit/testing.h"

#define RADIUS 0.31

static const double centre[3] = {0.52, 0.47, 0.51};

typedef struct {
    cfm_problem *problem;
    cfm_warnings warnings;
    cfm_error error;
    cfm_work work;
    cfm_geometry geometry;
    cfm_corrected_prepared *prepared;
} bench;

static cfm_field *formula(cfm_problem *problem, const char *text)
{
    cfm_field *field = NULL;
    assert_ok(cfm_problem_add_formula(problem, "", text, &field, NULL));
    return field;
}

/* In the unit box with u = x on the walls. A beta of 0 stands for an electrode. */
static bench *prepare(int dim, size_t nodes, const char *level_set, double beta)
{
    bench *own = calloc(1, sizeof *own);
    assert_ok(cfm_problem_create(dim, (double[3]){0}, (double[3]){1, 1, 1},
                                 (size_t[3]){nodes, nodes + 2, nodes}, &own->problem, NULL));
    cfm_problem *problem = own->problem;
    for (int face = 0; face < 2 * dim; face++)
        assert_ok(cfm_problem_set_wall(problem, face / 2, face % 2, CFM_WALL_DIRICHLET, 0,
                                       formula(problem, "x"), NULL));
    assert_ok(cfm_problem_add_interface(problem, NULL, formula(problem, level_set), false, NULL));
    assert_ok(beta > 0 ? cfm_problem_set_beta(problem, 1, beta, NULL)
                       : cfm_problem_set_body(problem, 0, CFM_WALL_DIRICHLET, NULL,
                                              formula(problem, "1"), NULL));
    own->work = (cfm_work){problem,     cfm_pool_create(1),        &own->warnings,
                           &own->error, cfm_direct_cache_create(), .byte_limit = INFINITY};
    cfm_prepared *prepared = NULL;
    assert_ok(cfm_geometry_build(&own->work, &own->geometry));
    assert_ok(
        cfm_correction_scheme.prepare(&own->work, &own->geometry, &(cfm_objection){0}, &prepared));
    own->prepared = (cfm_corrected_prepared *)prepared;
    return own;
}

static bench *prepare_ball(int dim, size_t nodes, double beta)
{
    return prepare(dim, nodes,
                   dim == 2 ? "(x - 0.52)^2 + (y - 0.47)^2 - 0.31^2"
                            : "(x - 0.52)^2 + (y - 0.47)^2 + (z - 0.51)^2 - 0.31^2",
                   beta);
}

static void release(bench *own)
{
    cfm_correction_scheme.release_prepared(&own->prepared->base);
    cfm_geometry_release(&own->geometry);
    cfm_direct_cache_destroy(own->work.cache);
    cfm_pool_destroy(own->work.pool);
    cfm_problem_destroy(own->problem);
    free(own);
}

static void sections_lie_on_the_surface(void **state)
{
    (void)state;
    for (int dim = 2; dim <= 3; dim++) {
        bench *own = prepare_ball(dim, 19, 1);
        const cfm_sections *sections = &own->prepared->atlas.sections;
        assert_true(sections->sites.count > 30);
        for (size_t p = 0; p < cfm_sections_count_points(sections); p++) {
            const cfm_surface_point *point = &sections->points[p];
            double outwards[3] = {0};
            for (int k = 0; k < dim; k++)
                outwards[k] = point->x[k] - centre[k];
            assert_below(fabs(cfm_normalise(outwards) - RADIUS), 1e-10);
            assert_below(1 - cfm_dot(outwards, point->normal), 1e-12);
            assert_true(point->area > 0 &&
                        !sections->sites.items[p / (size_t)sections->points_each].rough);
        }
        release(own);
    }
}

static void check_links(const cfm_atlas *atlas, size_t b, bool body)
{
    const cfm_patches *patches = &atlas->patches;
    const cfm_band_node *node = &atlas->band.nodes[b];
    uint32_t linked = 0;
    for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
        const cfm_ghost *ghost = &patches->ghosts[patches->links[l].ghost];
        int other[3];
        double point[3];
        cfm_grid_neighbour(&atlas->zones.grid, node->index, patches->links[l].neighbour, other);
        bool leaves_body = body && cfm_zone_at(&atlas->zones, node->index) == 1;
        const int *held = atlas->band.nodes[ghost->node].index;
        assert_memory_equal(held, leaves_body ? node->index : other, sizeof other);
        assert_int_equal(ghost->inside, cfm_zone_at(&atlas->zones, held));
        cfm_grid_position(&atlas->zones.grid, held, point);
        cfm_grid_separation(&atlas->zones.grid, patches->items[ghost->patch].centre, point, point);
        assert_below(cfm_normalise(point), 3.5 * atlas->sites.tiling.unit);
        linked |= 1U << patches->links[l].neighbour;
    }
    assert_int_equal(linked, node->others & cfm_stencil_neighbours(4));
}

static void every_crossing_has_a_ghost_from_a_patch_nearby(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        bench *own = prepare_ball(2 + i / 2, 17, i % 2);
        assert_true(own->geometry.band.count > 0);
        for (size_t b = 0; b < own->geometry.band.count; b++)
            check_links(&own->prepared->atlas, b, i % 2 == 0);
        release(own);
    }
}

/* At a distance d from a plane: the same along it, and a kink across it that conserves flux. */
static double layered(const double point[3], double beta)
{
    double along = 0.6 * point[0] - 0.8 * point[1];
    double d = 0.8 * point[0] + 0.6 * point[1] - 0.71;
    return 3 + along * along - d * d + (1 + along) * d / beta;
}

static void couplings_are_exact_on_polynomials(void **state)
{
    (void)state;
    for (int dim = 2; dim <= 3; dim++) {
        bench *own = prepare(dim, 13, "0.8*x + 0.6*y - 0.71", 40);
        const cfm_atlas *atlas = &own->prepared->atlas;
        const cfm_grid *grid = &atlas->zones.grid;
        size_t nodes = cfm_grid_nodes(grid);
        double *u = test_malloc((nodes + atlas->patches.ghost_count) * sizeof *u);
        double point[3];
        for (size_t node = 0; node < nodes; node++) {
            int index[3];
            cfm_grid_index(grid, node, index);
            cfm_grid_position(grid, index, point);
            u[node] = layered(point, atlas->zones.of_node[node] ? 40 : 1);
        }
        cfm_couplings_apply(own->work.pool, &own->prepared->couplings, u, u + nodes);
        assert_true(atlas->patches.ghost_count > 0);
        for (size_t g = 0; g < atlas->patches.ghost_count; g++) {
            const cfm_ghost *ghost = &atlas->patches.ghosts[g];
            cfm_grid_position(grid, atlas->band.nodes[ghost->node].index, point);
            double jump = layered(point, 1) - layered(point, 40);
            assert_below(fabs(u[nodes + g] - (ghost->inside ? jump : -jump)), 1e-9);
        }
        test_free(u);
        release(own);
    }
}

static double value_at(const cfm_basis *basis, int degree, const double *coefficients, double r)
{
    static const double direction[3] = {0.5, -0.7, 0.4};
    double sum = 0;
    for (int m = 0; m < cfm_monomial_count(basis->dim, degree); m++) {
        double term = coefficients[m];
        for (int k = 0; k < 3; k++)
            term *= pow(r * direction[k], basis->powers[m][k]);
        sum += term;
    }
    return sum;
}

/* s lap u + 2 grad s . grad u - p u, at a distance r from the origin. */
static double left_side(const cfm_basis *basis, const cfm_local_equation *equation, const double *u,
                        double r)
{
    double first[CFM_MAX_MONOMIALS];
    double second[CFM_MAX_MONOMIALS];
    cfm_polynomial_laplacian(basis, 5, u, second);
    double sum = value_at(basis, 5, equation->root, r) * value_at(basis, 3, second, r) -
                 value_at(basis, 5, equation->reaction, r) * value_at(basis, 5, u, r);
    for (int k = 0; k < basis->dim; k++) {
        cfm_polynomial_differentiate(basis, 5, k, u, first);
        cfm_polynomial_differentiate(basis, 5, k, equation->root, second);
        sum += 2 * value_at(basis, 4, first, r) * value_at(basis, 4, second, r);
    }
    return sum;
}

static void check_trefftz(const cfm_basis *basis, const cfm_local_equation *equation,
                          const cfm_polynomials *all)
{
    const double r = 1e-3;
    for (int j = 0; j <= cfm_harmonic_count(basis->dim, 5); j++) {
        bool particular = j == cfm_harmonic_count(basis->dim, 5);
        double u[CFM_TREFFTZ_MONOMIALS];
        double size = 0;
        for (int m = 0; m < CFM_TREFFTZ_MONOMIALS; m++) {
            u[m] = all->of[m][particular ? CFM_TREFFTZ_PARTICULAR : j];
            size += u[m] * u[m];
        }
        double source = particular ? value_at(basis, 5, equation->source, r) : 0;
        assert_true(size > 0.01);
        assert_below(fabs(left_side(basis, equation, u, r) - source), 100 * sqrt(size) * pow(r, 4));
    }
}

static void quasi_trefftz_polynomials_solve_the_equation_to_fourth_order(void **state)
{
    (void)state;
    uint64_t seed = 5;
    for (int dim = 2; dim <= 3; dim++) {
        cfm_basis basis;
        cfm_local_equation equation;
        cfm_polynomials found;
        cfm_basis_prepare(&basis, dim);
        for (int m = 0; m < CFM_TREFFTZ_MONOMIALS; m++) {
            equation.root[m] = next_random(&seed) + (m ? 0 : 3);
            equation.reaction[m] = next_random(&seed) + (m ? 0 : 5);
            equation.source[m] = 4 * next_random(&seed);
        }
        cfm_trefftz_tables *tables = cfm_trefftz_tables_create(&basis);
        cfm_trefftz_find(tables, &equation, &found);
        check_trefftz(&basis, &equation, &found);
        free(tables);
    }
}

/* Random weights spread the spectrum all around 0, where GMRES gains nothing in a cycle. */
static void spoil_couplings(cfm_couplings *couplings)
{
    const cfm_patches *patches = &couplings->atlas->patches;
    uint64_t seed = 7;
    for (size_t p = 0; p < patches->count; p++) {
        size_t ghosts = patches->first_supplied[p + 1] - patches->first_supplied[p];
        for (size_t i = 0; i < ghosts * (size_t)couplings->items[p].count; i++)
            ((double *)couplings->items[p].weights)[i] = 3 * next_random(&seed);
    }
}

static cfm_nodal_solution solve(bench *own, cfm_linear linear, cfm_objection *objection)
{
    cfm_system *system = NULL;
    cfm_corrected_solution *solution = calloc(1, sizeof *solution);
    cfm_nodal_solution nodal;
    own->problem->linear = linear;
    assert_ok(cfm_correction_scheme.enclose(&own->work, &own->prepared->base, &system));
    *objection = (cfm_objection){0};
    cfm_status status = cfm_corrected_solve(&own->work, (cfm_corrected_system *)system, objection,
                                            solution, &nodal);
    assert_int_equal(status, objection->code ? CFM_UNSUPPORTED : CFM_OK);
    cfm_correction_scheme.release_solution(&solution->base);
    cfm_correction_scheme.release_system(system);
    return nodal;
}

static void a_stalled_iteration_falls_back_to_superlu_or_objects(void **state)
{
    (void)state;
    bench *own = prepare_ball(2, 81, 2);
    cfm_objection objection = {0};
    assert_int_equal(solve(own, CFM_LINEAR_AUTO, &objection).linear, CFM_LINEAR_TRANSFORM);
    assert_null(objection.code);
    spoil_couplings(&own->prepared->couplings);
    int steps = solve(own, CFM_LINEAR_TRANSFORM, &objection).iterations;
    assert_true(steps > 0 && steps % CFM_GMRES_RESTART == 0);
    assert_non_null(strstr(objection.reason, "stopped at a residual"));
    cfm_nodal_solution nodal = solve(own, CFM_LINEAR_AUTO, &objection);
    assert_null(objection.code);
    assert_int_equal(nodal.linear, CFM_LINEAR_SUPERLU);
    assert_below(nodal.residual, 1e-12);
    release(own);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sections_lie_on_the_surface),
        cmocka_unit_test(every_crossing_has_a_ghost_from_a_patch_nearby),
        cmocka_unit_test(couplings_are_exact_on_polynomials),
        cmocka_unit_test(quasi_trefftz_polynomials_solve_the_equation_to_fourth_order),
        cmocka_unit_test(a_stalled_iteration_falls_back_to_superlu_or_objects)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
