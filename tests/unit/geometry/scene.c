#include "tests/unit/geometry/scene.h"

void scene_start(scene *made, int dim, size_t nodes, bool periodic)
{
    memset(made, 0, sizeof *made);
    assert_ok(cfm_problem_create(dim, (double[3]){0}, (double[3]){1, 1, 1},
                                 (size_t[3]){nodes, nodes + 1, nodes}, &made->problem, NULL));
    for (int k = 0; k < dim && periodic; k++)
        assert_ok(cfm_problem_set_wall(made->problem, k, 0, CFM_WALL_PERIODIC, 0, NULL, NULL));
    made->work = (cfm_work){made->problem, cfm_pool_create(1), &made->warnings, &made->error,
                            .byte_limit = INFINITY};
}

void scene_add(scene *made, const char *level_set, double beta, bool covers)
{
    cfm_field *field = NULL;
    int interface = (int)made->problem->interface_count;
    assert_ok(cfm_problem_add_formula(made->problem, "/level_set", level_set, &field, NULL));
    assert_ok(cfm_problem_add_interface(made->problem, NULL, field, false, NULL));
    assert_ok(cfm_problem_set_covers(made->problem, interface, covers, NULL));
    if (beta > 0)
        assert_ok(cfm_problem_set_beta(made->problem, interface + 1, beta, NULL));
}

cfm_status scene_build(scene *made)
{
    return cfm_geometry_build(&made->work, &made->geometry);
}

void scene_release(scene *made)
{
    cfm_geometry_release(&made->geometry);
    cfm_pool_destroy(made->work.pool);
    cfm_problem_destroy(made->problem);
}

const cfm_zone *scene_zone(const scene *made, double x, double y, double z)
{
    const cfm_zones *zones = &made->geometry.zones;
    int index[3] = {cfm_nearest_node(&zones->grid, 0, x), cfm_nearest_node(&zones->grid, 1, y),
                    cfm_nearest_node(&zones->grid, 2, z)};
    return &zones->items[cfm_zone_at(zones, index)];
}
