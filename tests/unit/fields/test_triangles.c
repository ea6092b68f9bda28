/* Meshes as exporters leave them, and polygons. */
#include "tests/unit/fields/fixture.h"

enum { NODES = 17, BOX_FACES = 12 };

typedef struct {
    double corners[4 * BOX_FACES][3][3];
    size_t count;
} soup;

static const cfm_extent cube = {{-0.5, -0.5, -0.5}, {0.5, 0.5, 0.5}};

static void flip(soup *s, size_t first, size_t end)
{
    for (size_t t = first; t < end; t++)
        for (int k = 0; k < 3; k++) {
            double moved = s->corners[t][0][k];
            s->corners[t][0][k] = s->corners[t][1][k];
            s->corners[t][1][k] = moved;
        }
}

/* Two triangles for each face, in the order -x, +x, -y and so on. */
static void add_box(soup *s, cfm_extent box)
{
    static const int turns[2][3][2] = {{{0, 0}, {1, 0}, {1, 1}}, {{0, 0}, {1, 1}, {0, 1}}};
    for (int t = 0; t < BOX_FACES; t++, s->count++) {
        int axis = t / 4;
        int side = t / 2 % 2;
        for (int c = 0; c < 3; c++)
            for (int k = 0; k < 3; k++) {
                bool high = k == 0 ? side : turns[t % 2][c][k - 1];
                s->corners[s->count][c][(axis + k) % 3] =
                    (high ? box.max : box.min)[(axis + k) % 3];
            }
        flip(s, s->count, s->count + !side);
    }
}

static double distance_from_box(int dim, const cfm_extent *box, const double x[3])
{
    double outside = 0;
    double inside = -INFINITY;
    for (int k = 0; k < dim; k++) {
        double beyond = fmax(box->min[k] - x[k], x[k] - box->max[k]);
        outside = hypot(outside, fmax(beyond, 0));
        inside = fmax(inside, beyond);
    }
    return outside > 0 ? outside : inside;
}

static fixture *mesh_of(const soup *s)
{
    fixture *f = fixture_create(3, NODES);
    assert_ok(use_shape(f, CFM_OUTLINE_TRIANGLES, s->corners[0][0], s->count, 0));
    assert_consistent(f);
    return f;
}

/* Every second point is a node, which lies in line with faces and edges. */
static void assert_is_box(const fixture *f, cfm_extent box)
{
    uint64_t seed = 1;
    for (int trial = 0; trial < 2000; trial++) {
        double x[3];
        random_point(f, &seed, x);
        for (int k = 0; k < 3 && trial % 2; k++)
            x[k] = rint(8 * x[k]) / 8;
        assert_below(fabs(phi_at(f, x) - distance_from_box(f->grid.dim, &box, x)), 1e-6);
    }
}

static void assert_is_quiet_cube(const soup *s)
{
    fixture *f = mesh_of(s);
    assert_is_box(f, cube);
    assert_int_equal(f->warnings.count, 0);
    fixture_destroy(f);
}

static void flipped_doubled_and_unwelded_faces_do_no_harm(void **state)
{
    (void)state;
    soup s = {0};
    add_box(&s, cube);
    assert_is_quiet_cube(&s);
    flip(&s, 3, 7);
    assert_is_quiet_cube(&s);
    flip(&s, 0, BOX_FACES);
    assert_is_quiet_cube(&s);
    memcpy(s.corners[s.count++], s.corners[5], sizeof s.corners[5]);
    s.count++; /* one with no area */
    uint64_t seed = 1;
    for (size_t i = 0; i < 9 * s.count; i++)
        s.corners[i / 9][i / 3 % 3][i % 3] += 1e-7 * next_random(&seed);
    assert_is_quiet_cube(&s);
}

static void a_crack_at_a_split_edge_is_no_hole(void **state)
{
    (void)state;
    soup s = {0};
    add_box(&s, cube);
    memcpy(s.corners[s.count], s.corners[0], sizeof s.corners[0]);
    for (int k = 0; k < 3; k++)
        s.corners[0][0][k] = s.corners[s.count][1][k] =
            0.7 * s.corners[0][0][k] + 0.3 * s.corners[0][1][k];
    s.count++;
    assert_is_quiet_cube(&s);
}

static void solids_that_touch_are_one(void **state)
{
    (void)state;
    for (int gap = 0; gap < 2; gap++) {
        soup s = {0};
        add_box(&s, (cfm_extent){{-0.5, -0.5, -0.5}, {-gap * 1e-7, 0.5, 0.5}});
        add_box(&s, (cfm_extent){{gap * 1e-7, -0.5, -0.5}, {0.5, 0.5, 0.5}});
        assert_is_quiet_cube(&s);
    }
}

static void solids_that_overlap_are_joined(void **state)
{
    (void)state;
    const cfm_extent other = {{0.11, 0.07, -0.23}, {0.83, 0.79, 0.31}};
    for (size_t flipped = 0; flipped < 2; flipped++) {
        soup s = {0};
        add_box(&s, cube);
        add_box(&s, other);
        flip(&s, BOX_FACES, BOX_FACES * (1 + flipped));
        fixture *f = mesh_of(&s);
        uint64_t seed = 2;
        for (int trial = 0; trial < 2000; trial++) {
            double x[3];
            random_point(f, &seed, x);
            double least = fmin(distance_from_box(3, &cube, x), distance_from_box(3, &other, x));
            assert_true((phi_at(f, x) <= 0) == (least <= 0));
        }
        assert_below(phi_at(f, (double[3]){0.5, 0.3, 0}), -0.15); /* on a buried face */
        assert_int_equal(f->warnings.count, 0);
        fixture_destroy(f);
    }
}

static void a_shell_that_faces_inwards_is_a_cavity(void **state)
{
    (void)state;
    soup s = {0};
    add_box(&s, cube);
    add_box(&s, (cfm_extent){{-0.2, -0.2, -0.2}, {0.2, 0.2, 0.2}});
    for (int way = 0; way < 3; way++) {
        fixture *f = mesh_of(&s);
        assert_below(fabs(phi_at(f, (double[3]){0}) - (way ? 0.2 : -0.5)), 1e-12);
        assert_int_equal(severity_of(f, "inner_shell"), way ? -1 : CFM_SEVERITY_MAJOR);
        flip(&s, way ? 0 : BOX_FACES, s.count);
        fixture_destroy(f);
    }
}

static void holes_are_filled_and_named(void **state)
{
    (void)state;
    soup s = {0};
    add_box(&s, cube);
    s.count -= 2;
    fixture *f = mesh_of(&s);
    assert_is_box(f, cube);
    assert_int_equal(severity_of(f, "open_mesh"), CFM_SEVERITY_MAJOR);
    assert_true(f->warnings.items[0].at[2] == 0.5);
    assert_int_equal(use_shape(f, CFM_OUTLINE_TRIANGLES, s.corners[0][0], 2, 0), CFM_INVALID);
    assert_non_null(strstr(f->error.message, "hole"));
    fixture_destroy(f);
}

static void polygons_may_run_either_way_and_have_holes(void **state)
{
    (void)state;
    static const double squares[2][10] = {{-0.5, -0.5, 0.5, -0.5, 0.5, 0.5, -0.5, 0.5, -0.5, -0.5},
                                          {-0.5, -0.5, -0.5, 0.5, 0.5, 0.5, 0.5, 0, 0.5, -0.5}};
    static const double frame[] = {-0.75, -0.75, 0.75,  -0.75, 0.75,  0.75,  -0.75,
                                   0.75,  -0.75, -0.75, -0.25, -0.25, -0.25, 0.25,
                                   0.25,  0.25,  0.25,  -0.25, -0.25, -0.25};
    fixture *f = fixture_create(2, NODES);
    cfm_values values;
    for (int way = 0; way < 2; way++) {
        assert_ok(use_shape(f, CFM_OUTLINE_POLYGON, squares[way], 5, 0));
        assert_is_box(f, cube);
        cfm_level_set_read(f->level_set, (double[3]){0.5, 0.1}, 1, &values);
        assert_below(fabs(values.gradient[0][0] - 1), 1e-12);
    }
    f->uses_kappa = true;
    assert_ok(use_shape(f, CFM_OUTLINE_POLYGON, frame, 10, 0));
    assert_consistent(f);
    assert_below(fabs(phi_at(f, (double[3]){0}) - 0.25), 1e-12);
    assert_below(fabs(phi_at(f, (double[3]){-0.5, -0.5}) + 0.25), 1e-12);
    assert_int_equal(severity_of(f, "flat_facets"), CFM_SEVERITY_MAJOR);
    assert_int_equal(use_shape(f, CFM_OUTLINE_POLYGON, (double[]){0, 0, 0.2, 0.2, 0.5, 0.5}, 3, 0),
                     CFM_INVALID);
    assert_int_equal(use_shape(f, CFM_OUTLINE_TRIANGLES, frame, 1, 0), CFM_INVALID);
    fixture_destroy(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flipped_doubled_and_unwelded_faces_do_no_harm),
        cmocka_unit_test(a_crack_at_a_split_edge_is_no_hole),
        cmocka_unit_test(solids_that_touch_are_one),
        cmocka_unit_test(solids_that_overlap_are_joined),
        cmocka_unit_test(a_shell_that_faces_inwards_is_a_cavity),
        cmocka_unit_test(holes_are_filled_and_named),
        cmocka_unit_test(polygons_may_run_either_way_and_have_holes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
