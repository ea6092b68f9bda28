/* The mesh of order 2 on shapes that are shifted at random: it fills the box, its elements agree on
 * their faces, and its surfaces close. */
#include "core/schemes/simplex/stiffness/stiffness.h"
#include "tests/unit/geometry/scene.h"

#include <stdio.h>

/* Slivers a millionth of a cell thick have links that many times stronger, and their rounding. */
#define ROUNDING 1e-7

/* A box, a film and a ball, which cross each other and the walls, and repeat with the unit box. */
static void add_shapes(scene *made, uint64_t *seed)
{
    int dim = made->problem->grid.dim;
    char axes[3][64] = {"0", "0", "0"};
    char text[256];
    for (int shape = 0; shape < 3; shape++) {
        for (int k = 0; k < dim; k++)
            (void)snprintf(axes[k], sizeof axes[k], "abs(mod(%c + %.3f, 1) - 0.5)", 'x' + k,
                           1 + next_random(seed));
        if (shape == 0)
            (void)snprintf(text, sizeof text, "max(%s, %s) - 0.25", axes[0], axes[1]);
        else if (shape == 1)
            (void)snprintf(text, sizeof text, "%s - 1e-4", axes[dim - 1]);
        else
            (void)snprintf(text, sizeof text, "hypot(%s, %s, %s) - 0.4", axes[0], axes[1], axes[2]);
        scene_add(made, text, 0, true);
    }
}

/* With one beta, a linear u leaves nothing at a vertex within the box, unless one hangs. */
static void check_linear_function(const scene *made, const cfm_stiffness *stiffness)
{
    const cfm_mesh *mesh = stiffness->mesh;
    size_t places = cfm_place_count(mesh);
    double *u = calloc(2 * places, sizeof *u);
    assert_non_null(u);
    double *sums = u + places;
    double volume = 0;
    cfm_plain_row row = {0};
    for (size_t place = 0; place < places; place++) {
        double at[3];
        cfm_place_at(mesh, place, at);
        u[place] = at[0] + 2 * at[1] - at[2];
        volume += cfm_place_volume(stiffness, place, &row);
    }
    assert_below(fabs(volume - 1), ROUNDING);
    cfm_stiffness_apply(made->work.pool, stiffness, u, sums);
    for (uint32_t v = 0; v < mesh->vertices.count; v++) {
        double sum = 0;
        bool within = true;
        for (int k = 0; k < mesh->grid->dim; k++)
            within = within && fmod(cfm_vertex_at(mesh, v)[k], mesh->grid->shape[k] - 1) != 0;
        for (uint32_t s = v; s != CFM_NONE; s = cfm_mesh_slot(mesh, s)->next)
            sum += sums[cfm_slot_place(mesh, s)];
        assert_below(within ? fabs(sum) : 0, 1e3 * ROUNDING);
    }
    free(u);
}

static void check_faces(const cfm_mesh *mesh)
{
    const cfm_contact *contacts = mesh->contacts.items;
    for (int face = 0; face < 2 * mesh->grid->dim; face++) {
        double area = 0;
        for (size_t c = mesh->first_contact[face]; c < mesh->first_contact[face + 1]; c++) {
            area += contacts[c].area;
            assert_int_equal(contacts[c].image != CFM_NONE, mesh->grid->periodic[0] && face % 2);
        }
        assert_below(fabs(area - 1), ROUNDING);
    }
}

/* The last shape is covered by none. Each facet starts on it, and together they have its area. */
static void check_ball(const scene *made, const cfm_mesh *mesh)
{
    double area = 0;
    for (size_t j = 0; j < mesh->joints.count; j++) {
        const cfm_joint *joint = (const cfm_joint *)mesh->joints.items + j;
        if (cfm_joint_sides(mesh, joint).interface != 2)
            continue;
        double point[3];
        cfm_values values;
        cfm_grid_point_at(mesh->grid, cfm_slot_at(mesh, joint->slots[0]), point);
        assert_below(fabs(cfm_level_set_read(made->geometry.level_sets[2], point, 0, &values)),
                     ROUNDING);
        area += joint->area;
    }
    double exact = mesh->grid->dim == 2 ? 0.8 * M_PI : 0.64 * M_PI;
    assert_below(fabs(area / exact - 1), 0.03);
}

static void meshes_conform(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int trial = 0; trial < 8; trial++) {
        scene made;
        cfm_mesh mesh;
        cfm_stiffness stiffness;
        scene_start(&made, trial < 7 ? 2 : 3, trial < 7 ? 3 + 2 * trial : 7, trial % 2);
        add_shapes(&made, &seed);
        assert_ok(scene_build(&made));
        assert_ok(cfm_mesh_build(&made.work, &made.geometry, &mesh));
        assert_ok(cfm_stiffness_build(&made.work, &mesh, &stiffness));
        check_linear_function(&made, &stiffness);
        check_faces(&mesh);
        check_ball(&made, &mesh);
        cfm_stiffness_release(&stiffness);
        cfm_mesh_release(&mesh);
        scene_release(&made);
    }
}

static void a_mesh_keeps_to_the_memory_limit(void **state)
{
    (void)state;
    scene made;
    cfm_mesh mesh;
    scene_start(&made, 3, 17, false);
    scene_add(&made, "sin(90*x)*sin(80*y + z)*sin(70*z) - 0.1", 2, false);
    assert_ok(scene_build(&made));
    made.work.byte_limit = made.work.bytes + 2e6;
    assert_int_equal(cfm_mesh_build(&made.work, &made.geometry, &mesh), CFM_TOO_LARGE);
    cfm_mesh_release(&mesh);
    scene_release(&made);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(meshes_conform),
        cmocka_unit_test(a_mesh_keeps_to_the_memory_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
