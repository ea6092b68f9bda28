/* A joint starts with the mean normal of its facets, which is right to first order. It takes the
 * level set's, unless the two disagree, as they do where facets cut across a corner. There the mean
 * keeps the flux of a vector through the surface right. */
#include "core/schemes/simplex/mesh/draft.h"

/* The cosine of 15 degrees: half the turn at which a box is halved. */
#define AGREEMENT 0.966

static void sharpen(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_mesh *mesh = shared;
    cfm_joint *joints = (cfm_joint *)mesh->joints.items + begin;
    int count = (int)(end - begin);
    uint32_t keys[CFM_BATCH];
    for (int i = 0; i < count; i++)
        keys[i] = (uint32_t)cfm_joint_sides(mesh, &joints[i]).interface;
    uint32_t interface = 0;
    int members[CFM_BATCH];
    for (int taken; (taken = cfm_take_group(keys, count, &interface, members));) {
        cfm_points points;
        cfm_values values;
        points.count = 0;
        for (int i = 0; i < taken; i++)
            cfm_lattice_push(mesh->grid, cfm_slot_at(mesh, joints[members[i]].slots[0]), &points);
        cfm_level_set_evaluate(mesh->geometry->level_sets[interface], &points, 1, &values);
        for (int i = 0; i < taken; i++) {
            double *mean = joints[members[i]].normal;
            double own[3] = {values.gradient[0][i], values.gradient[1][i], values.gradient[2][i]};
            bool has_own = isfinite(cfm_normalise(own));
            bool has_mean = isfinite(cfm_normalise(mean)); /* at a saddle, facets may cancel */
            bool takes_own = !has_mean || (has_own && cfm_dot(own, mean) > AGREEMENT);
            for (int k = 0; k < 3 && takes_own; k++)
                mean[k] = has_own ? own[k] : k == 0;
        }
    }
}

cfm_status cfm_draft_find_normals(cfm_draft *draft)
{
    cfm_pool_run(draft->work->pool, draft->mesh->joints.count, CFM_BATCH, sharpen, draft->mesh);
    return CFM_OK;
}
