#include "core/schemes/scheme.h"

static cfm_status admit(const cfm_problem *problem, cfm_objection *objection, cfm_error *error)
{
    (void)problem;
    (void)objection;
    return cfm_fail(error, CFM_UNSUPPORTED, "/solver/order", "this build has no voxel scheme");
}

const cfm_scheme cfm_voxel_scheme = {.admit = admit};
