/* The couplings at the joints, from the two conditions that each surface carries. Data are read at
 * the vertices alone, which lie on the true surface. */
#include "core/problem/coefficients.h"
#include "core/schemes/simplex/system/couplings.h"
#include "core/support/first_fault.h"

/* A resistance below that of this many cells of the better conductor is taken for none. */
#define NEGLIGIBLE_RESISTANCE 1e-10

typedef struct reading reading;

/* Joints between the same two zones. */
typedef struct {
    cfm_sides sides;
    cfm_points points;
    size_t joints[CFM_BATCH];
} batch;

struct reading {
    const cfm_problem *problem;
    const cfm_stiffness *stiffness;
    void (*read)(reading *job, batch *group);
    cfm_flow_coupling *made;
    const cfm_flow_coupling *couplings;
    const cfm_drives *drives;
    cfm_first_fault fault;
};

static const cfm_joint *joint_at(const cfm_mesh *mesh, size_t number)
{
    return (const cfm_joint *)mesh->joints.items + number;
}

static void read_joints(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    reading *job = shared;
    const cfm_mesh *mesh = job->stiffness->mesh;
    int count = (int)(end - begin);
    uint32_t keys[CFM_BATCH];
    for (int i = 0; i < count; i++) {
        const uint32_t *slots = joint_at(mesh, begin + i)->slots;
        keys[i] = (uint32_t)cfm_mesh_slot(mesh, slots[0])->zone << 16 |
                  cfm_mesh_slot(mesh, slots[1])->zone;
    }
    uint32_t key = 0;
    int members[CFM_BATCH];
    for (int taken; (taken = cfm_take_group(keys, count, &key, members));) {
        batch group;
        group.sides = cfm_joint_sides(mesh, joint_at(mesh, begin + members[0]));
        group.points.count = 0;
        for (int i = 0; i < taken; i++) {
            group.joints[i] = begin + members[i];
            const cfm_joint *joint = joint_at(mesh, group.joints[i]);
            cfm_lattice_push(mesh->grid, cfm_slot_at(mesh, joint->slots[0]), &group.points);
            for (int k = 0; k < 3; k++)
                group.points.normal[k][i] = joint->normal[k];
        }
        job->read(job, &group);
    }
}

static cfm_status run(cfm_work *work, reading *job)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    cfm_pool_run(work->pool, mesh->joints.count, CFM_BATCH, read_joints, job);
    if (job->fault == CFM_NO_FAULT)
        return CFM_OK;
    const cfm_joint *joint = joint_at(mesh, job->fault);
    cfm_sides sides = cfm_joint_sides(mesh, joint);
    double point[3];
    cfm_grid_point_at(mesh->grid, cfm_slot_at(mesh, joint->slots[0]), point);
    cfm_status status =
        cfm_sides_check_at(work->problem, &sides, point, joint->normal, work->error);
    return status ? status
                  : cfm_fail(work->error, CFM_INVALID, "/interfaces",
                             "the conditions on %s have no value at %s: move any charge or "
                             "singularity off the interface",
                             cfm_problem_name_interface(work->problem, sides.interface).text,
                             cfm_format_point(mesh->grid->dim, point).text);
}

static cfm_flow_coupling couple_sides(const cfm_stiffness *stiffness, const cfm_joint *joint,
                                      double resistance)
{
    const cfm_mesh *mesh = stiffness->mesh;
    double beta = cfm_max(stiffness->typical_beta[cfm_mesh_slot(mesh, joint->slots[0])->zone],
                          stiffness->typical_beta[cfm_mesh_slot(mesh, joint->slots[1])->zone]);
    double cells = resistance * beta / cfm_grid_largest_spacing(mesh->grid);
    bool rigid = cells >= 0 && cells < NEGLIGIBLE_RESISTANCE;
    double conductance = cells > 0 && isfinite(cells) ? joint->area / resistance : NAN;
    return (cfm_flow_coupling){cfm_slot_place(mesh, joint->slots[CFM_OUTSIDE]),
                               cfm_slot_place(mesh, joint->slots[CFM_INSIDE]),
                               rigid ? INFINITY : conductance, rigid ? 1 : conductance};
}

static cfm_flow_coupling couple_body(const reading *job, const cfm_sides *sides,
                                     const cfm_joint *joint, const cfm_condition *condition)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    int side = cfm_sides_only_solved(sides);
    int body = sides->material[!side]->body;
    cfm_flow_coupling coupling = {cfm_slot_place(mesh, joint->slots[side]), CFM_NONE, INFINITY,
                                  1 / condition->value[side]};
    if (job->problem->interfaces[body].conductor)
        coupling.other = (uint32_t)cfm_place_count(mesh) + (uint32_t)body;
    if (condition->flux[side] == 0)
        return coupling;
    coupling.gain = (side == CFM_INSIDE ? joint->area : -joint->area) / condition->flux[side];
    coupling.conductance = coupling.gain * condition->value[side];
    return coupling;
}

static void couple(reading *job, batch *group)
{
    cfm_condition conditions[CFM_BATCH][2];
    cfm_sides_read_conditions(job->problem, &group->sides, &group->points, conditions);
    for (int i = 0; i < group->points.count; i++) {
        const cfm_joint *joint = joint_at(job->stiffness->mesh, group->joints[i]);
        cfm_flow_coupling coupling = {CFM_NONE, .other = CFM_NONE};
        if (cfm_sides_only_solved(&group->sides) >= 0)
            coupling = couple_body(job, &group->sides, joint, conditions[i]);
        else if (cfm_material_is_solved(group->sides.material[CFM_INSIDE]))
            coupling = couple_sides(job->stiffness, joint, -conditions[i][0].flux[CFM_OUTSIDE]);
        if (!(coupling.conductance >= 0))
            cfm_first_fault_note(&job->fault, group->joints[i]);
        job->made[group->joints[i]] = coupling;
    }
}

cfm_status cfm_couple_surfaces(cfm_work *work, const cfm_stiffness *stiffness,
                               cfm_flow_coupling *couplings)
{
    return run(work,
               &(reading){work->problem, stiffness, couple, couplings, .fault = CFM_NO_FAULT});
}

/* A known part's flow into a conductor is like a sheet on it. */
static void add_known_flows(const reading *job, const batch *group, int side)
{
    const cfm_field *known = job->problem->media[group->sides.region[side]].known;
    if (!known)
        return;
    cfm_values values;
    double beta[6][CFM_BATCH];
    cfm_field_evaluate(known, &group->points, cfm_problem_degree(job->problem), 1, &values);
    cfm_material_read_beta(job->problem, group->sides.material[side], &group->points, beta);
    for (int i = 0; i < group->points.count; i++) {
        const cfm_joint *joint = joint_at(job->stiffness->mesh, group->joints[i]);
        double gradient[3] = {values.gradient[0][i], values.gradient[1][i], values.gradient[2][i]};
        double flux[3];
        cfm_beta_apply(beta, i, gradient, flux);
        job->drives->sheets[group->joints[i]] =
            (side == CFM_INSIDE ? joint->area : -joint->area) * cfm_dot(flux, joint->normal);
    }
}

static void drive(reading *job, batch *group)
{
    if (cfm_sides_have_no_data(job->problem, &group->sides))
        return;
    double data[CFM_BATCH][2];
    cfm_sides_read_data(job->problem, &group->sides, &group->points, data);
    for (int i = 0; i < group->points.count; i++) {
        size_t joint = group->joints[i];
        if (!isfinite(data[i][0] + data[i][1]))
            cfm_first_fault_note(&job->fault, joint);
        job->drives->drives[joint] = job->couplings[joint].gain * data[i][0];
        job->drives->sheets[joint] = joint_at(job->stiffness->mesh, joint)->area * data[i][1];
    }
    int side = cfm_sides_only_solved(&group->sides);
    if (side >= 0 && job->couplings[group->joints[0]].other != CFM_NONE)
        add_known_flows(job, group, side);
}

cfm_status cfm_drive_surfaces(cfm_work *work, const cfm_stiffness *stiffness,
                              const cfm_flow_coupling *couplings, const cfm_drives *drives)
{
    return run(work,
               &(reading){work->problem, stiffness, drive, NULL, couplings, drives, CFM_NO_FAULT});
}
