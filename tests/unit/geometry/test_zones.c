/* How regions nest, cover each other and connect, in 2-D and 3-D, and the table that finds nodes.
 */
#include "core/geometry/components.h"
#include "tests/unit/geometry/scene.h"

#define BALL(x, radius) "hypot(x - " #x ", y - 0.5) - " #radius

static void nesting_does_not_depend_on_the_order(void **state)
{
    (void)state;
    const char *shells[3] = {BALL(0.5, 0.4), BALL(0.5, 0.25), BALL(0.5, 0.1)};
    for (int dim = 2; dim <= 3; dim++)
        for (int first = 0; first < 3; first++) {
            scene made;
            scene_start(&made, dim, 17, false);
            for (int k = 0; k < 3; k++)
                scene_add(&made, shells[(first + k) % 3], (first + k) % 3 ? 0 : 7, false);
            assert_ok(scene_build(&made));
            const cfm_zone *core = scene_zone(&made, 0.5, 0.5, 0.5);
            assert_int_equal(core->depth, 3);
            assert_int_equal(core->interface, (5 - first) % 3);
            assert_true(core->material.beta == 7);
            assert_int_equal(made.geometry.zones.crossing.interface, -1);
            scene_release(&made);
        }
}

static void each_body_inherits_from_its_own_surroundings(void **state)
{
    (void)state;
    scene made;
    scene_start(&made, 2, 33, false);
    scene_add(&made, "min(" BALL(0.25, 0.1) ", " BALL(0.75, 0.1) ")", 0, false);
    scene_add(&made, "x - 0.5", 4, false);
    assert_ok(scene_build(&made));
    const cfm_zone *left = scene_zone(&made, 0.25, 0.5, 0);
    const cfm_zone *right = scene_zone(&made, 0.75, 0.5, 0);
    assert_true(left->region == 1 && right->region == 1);
    assert_true(left->material.beta == 4 && right->material.beta == 1);
    scene_release(&made);
}

/* A drill that is larger or smaller than the part, in a bath that holds both. */
static void a_cover_displaces_what_it_crosses(void **state)
{
    (void)state;
    const char *drills[2] = {BALL(0.6, 0.12), BALL(0.65, 0.27)};
    for (int variant = 0; variant < 8; variant++) {
        scene made;
        bool covers = variant & 1;
        scene_start(&made, variant & 2 ? 3 : 2, 33, false);
        scene_add(&made, BALL(0.5, 0.48), 3, false);
        scene_add(&made, BALL(0.4, 0.2), 5, false);
        scene_add(&made, drills[variant / 4], 0, covers);
        assert_int_equal(scene_build(&made), covers ? CFM_OK : CFM_INVALID);
        if (covers) {
            const cfm_zone *both = scene_zone(&made, 0.55, 0.5, 0.5);
            assert_true(both->region == 3 && both->material.beta == 3);
            assert_ptr_equal(both, scene_zone(&made, 0.68, 0.5, 0.5));
            assert_int_equal(scene_zone(&made, 0.25, 0.5, 0.5)->region, 2);
            assert_int_equal(made.geometry.zones.crossing.interface, 2);
        } else {
            assert_string_equal(made.error.place, "/interfaces/2/level_set");
        }
        scene_release(&made);
    }
}

static void a_cover_that_crosses_nothing_only_nests(void **state)
{
    (void)state;
    scene made;
    scene_start(&made, 2, 17, false);
    scene_add(&made, BALL(0.5, 0.4), 5, false);
    scene_add(&made, BALL(0.5, 0.2), 0, true);
    assert_ok(scene_build(&made));
    assert_true(scene_zone(&made, 0.5, 0.5, 0)->material.beta == 5);
    assert_int_equal(made.geometry.zones.crossing.interface, -1);
    scene_release(&made);
}

static void a_body_with_no_node_is_placed_and_an_absent_one_named(void **state)
{
    (void)state;
    for (int dim = 2; dim <= 3; dim++) {
        scene made;
        scene_start(&made, dim, 9, false);
        scene_add(&made, BALL(0.31, 0.01), 0, false);
        scene_add(&made, "x - 0.6", 4, false);
        scene_add(&made, BALL(3, 1), 0, false);
        assert_ok(scene_build(&made));
        const cfm_zones *zones = &made.geometry.zones;
        assert_true(zones->items[1].parent == 2 && zones->items[1].material.beta == 4);
        assert_int_equal(zones->nodeless.interface, 0);
        assert_below(hypot(zones->nodeless.at[0] - 0.31, zones->nodeless.at[1] - 0.5), 0.0101);
        assert_int_equal(made.warnings.count, 1);
        assert_string_equal(made.warnings.items[0].code, "no_interface");
        assert_int_equal(made.warnings.items[0].interface, 2);
        scene_release(&made);
    }
}

static void a_body_must_repeat_across_a_seam(void **state)
{
    (void)state;
    scene made;
    scene_start(&made, 2, 17, true);
    scene_add(&made, BALL(0.1, 0.3), 2, false);
    assert_int_equal(scene_build(&made), CFM_INVALID);
    assert_non_null(strstr(made.error.message, "not periodic in x"));
    scene_release(&made);
}

static void runs_connect_along_as_many_axes_as_asked(void **state)
{
    (void)state;
    const cfm_grid grid = {.dim = 3, .shape = {4, 4, 8}};
    /* The second shares a face with the first, the third an edge, and the last a corner. */
    const cfm_run runs[] = {{0, 0, 2}, {1, 1, 3}, {6, 2, 3}, {11, 3, 4}};
    size_t labels[4];
    for (int axes = 1; axes <= 3; axes++)
        assert_int_equal(cfm_label_runs(&grid, runs, NULL, 4, axes, labels), 4 - axes);
    assert_int_equal(cfm_label_runs(&grid, runs, (int[]){1, 2, 2, 2}, 4, 3, labels), 2);
}

static void a_table_finds_each_item_and_no_other(void **state)
{
    (void)state;
    const cfm_grid grid = {.dim = 2, .shape = {5, 9, 1}};
    const int items[][3] = {{0, 8}, {2, 0}, {2, 3}, {2, 4}, {4, 1}};
    cfm_table table;
    assert_true(cfm_table_build(&table, &grid, items, 5, sizeof *items));
    uint32_t next = 0;
    for (int node = 0; node < 45; node++) {
        bool listed = next < 5 && 9 * items[next][0] + items[next][1] == node;
        assert_int_equal(cfm_table_seek(&table, node / 9, node % 9), next);
        assert_int_equal(cfm_table_holds(&table, node / 9, next, node % 9), listed);
        next += listed;
    }
    cfm_table_release(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nesting_does_not_depend_on_the_order),
        cmocka_unit_test(each_body_inherits_from_its_own_surroundings),
        cmocka_unit_test(a_cover_displaces_what_it_crosses),
        cmocka_unit_test(a_cover_that_crosses_nothing_only_nests),
        cmocka_unit_test(a_body_with_no_node_is_placed_and_an_absent_one_named),
        cmocka_unit_test(a_body_must_repeat_across_a_seam),
        cmocka_unit_test(runs_connect_along_as_many_axes_as_asked),
        cmocka_unit_test(a_table_finds_each_item_and_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
