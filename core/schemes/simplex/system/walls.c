/* The couplings at the contacts: the walls' conditions, and the ties across periodic seams. */
#include "core/problem/coefficients.h"
#include "core/schemes/simplex/stiffness/one_sided.h"
#include "core/schemes/simplex/system/couplings.h"
#include "core/support/first_fault.h"

typedef struct {
    const cfm_problem *problem;
    const cfm_stiffness *stiffness;
    cfm_flow_coupling *made; /* by contact, or NULL while the drives are read */
    const cfm_flow_coupling *couplings;
    double *drives;
    int axis;
    const cfm_wall *wall;
    size_t first; /* contact of the face */
    cfm_first_fault fault;
} reading;

static const cfm_contact *contact_at(const cfm_mesh *mesh, size_t number)
{
    return (const cfm_contact *)mesh->contacts.items + number;
}

static void push_contact(const cfm_mesh *mesh, const cfm_contact *contact, cfm_points *points)
{
    double at[3];
    cfm_place_at(mesh, contact->place, at);
    for (int k = 0; k < 3; k++)
        at[k] += CFM_NUDGE * contact->inward[k];
    cfm_lattice_push(mesh->grid, at, points);
}

static cfm_flow_coupling couple(const cfm_contact *contact, const cfm_wall_condition *condition,
                                double beta)
{
    double gain = condition->slope ? contact->area * beta / condition->slope : 1 / condition->value;
    return (cfm_flow_coupling){contact->place, CFM_NONE,
                               condition->slope ? gain * condition->value : INFINITY, gain};
}

/* Between the nodes, samples that may jump at a surface are continued from the contact's zone. */
static double own_datum(const reading *job, const cfm_contact *contact,
                        const cfm_wall_condition *condition, cfm_one_sided *model)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    const cfm_field *field = condition->part->value;
    uint32_t slot = cfm_place_slot(mesh, contact->place);
    if (slot == CFM_NONE || !field || !cfm_field_get_traits(field)->sampled ||
        (slot < mesh->nodes.count && !cfm_mesh_slot(mesh, slot)->on_surface))
        return condition->datum;
    double datum = cfm_one_sided_read(mesh, field, cfm_mesh_slot(mesh, slot)->zone, job->axis,
                                      cfm_slot_at(mesh, slot), model);
    return model->rough && isfinite(condition->datum) ? condition->datum : datum;
}

static void read_group(reading *job, int zone, const size_t *numbers, int count)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    cfm_points points;
    cfm_wall_condition conditions[CFM_BATCH];
    double beta[6][CFM_BATCH];
    cfm_one_sided model = {0};
    points.count = 0;
    for (int i = 0; i < count; i++)
        push_contact(mesh, contact_at(mesh, numbers[i]), &points);
    cfm_wall_read(job->problem, job->wall, &points, conditions);
    if (job->made)
        cfm_material_read_beta(&job->stiffness->linear, cfm_mesh_material(mesh, zone), &points,
                               beta);
    for (int i = 0; i < count; i++) {
        size_t n = numbers[i];
        const cfm_contact *contact = contact_at(mesh, n);
        if (job->made)
            job->made[n] = couple(contact, &conditions[i], beta[job->axis][i]);
        else
            job->drives[n] =
                job->couplings[n].gain * own_datum(job, contact, &conditions[i], &model);
        if (job->made ? !(job->made[n].conductance >= 0 && isfinite(conditions[i].value))
                      : !isfinite(job->drives[n]))
            cfm_first_fault_note(&job->fault, n);
    }
}

static void read_contacts(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    reading *job = shared;
    const cfm_mesh *mesh = job->stiffness->mesh;
    int count = (int)(end - begin);
    uint32_t keys[CFM_BATCH];
    for (int i = 0; i < count; i++) {
        const cfm_contact *contact = contact_at(mesh, job->first + begin + i);
        int zone = cfm_place_zone(mesh, contact->place);
        keys[i] = contact->area > 0 && cfm_zone_is_solved(mesh, zone) ? (uint32_t)zone : CFM_NONE;
    }
    uint32_t zone = 0;
    int members[CFM_BATCH];
    for (int taken; (taken = cfm_take_group(keys, count, &zone, members));) {
        size_t numbers[CFM_BATCH];
        for (int i = 0; i < taken; i++)
            numbers[i] = job->first + begin + members[i];
        read_group(job, (int)zone, numbers, taken);
    }
}

static void read_seam(reading *job, size_t count)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    double period = mesh->grid->max[job->axis] - mesh->grid->min[job->axis];
    for (size_t n = job->first; n < job->first + count; n++) {
        const cfm_contact *contact = contact_at(mesh, n);
        if (!job->made)
            job->drives[n] = job->problem->mean_gradient[job->axis] * period;
        else if (contact->image != CFM_NONE &&
                 cfm_zone_is_solved(mesh, cfm_place_zone(mesh, contact->place)))
            job->made[n] = (cfm_flow_coupling){contact->place, contact->image, INFINITY, 1};
    }
}

static cfm_status refuse(cfm_work *work, const reading *job)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    const cfm_contact *contact = contact_at(mesh, job->fault);
    cfm_points points = {0};
    cfm_wall_condition conditions[CFM_BATCH];
    push_contact(mesh, contact, &points);
    cfm_wall_read(job->problem, job->wall, &points, conditions);
    double point[3] = {points.x[0][0], points.x[1][0], points.x[2][0]};
    cfm_status status = cfm_wall_condition_check(job->problem, conditions, point, work->error);
    if (!status)
        status = cfm_material_check_at(
            &job->stiffness->linear, cfm_mesh_material(mesh, cfm_place_zone(mesh, contact->place)),
            point, work->error);
    return status ? status
                  : cfm_fail(work->error, CFM_INVALID, "/boundary",
                             "the wall's flux overflows at %s: change the units",
                             cfm_format_point(mesh->grid->dim, point).text);
}

static cfm_status run(cfm_work *work, reading *job)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    for (int face = 0; face < 2 * mesh->grid->dim; face++) {
        job->axis = face / 2;
        job->wall = &work->problem->walls[face / 2][face % 2];
        job->first = mesh->first_contact[face];
        size_t count = mesh->first_contact[face + 1] - job->first;
        if (mesh->grid->periodic[job->axis])
            read_seam(job, count);
        else
            cfm_pool_run(work->pool, count, CFM_BATCH, read_contacts, job);
        if (job->fault != CFM_NO_FAULT)
            return refuse(work, job);
    }
    return CFM_OK;
}

cfm_status cfm_couple_walls(cfm_work *work, const cfm_stiffness *stiffness,
                            cfm_flow_coupling *couplings)
{
    cfm_flow_coupling *own = couplings + stiffness->mesh->joints.count;
    for (size_t i = 0; i < stiffness->mesh->contacts.count; i++)
        own[i] = (cfm_flow_coupling){CFM_NONE, .other = CFM_NONE};
    return run(work, &(reading){work->problem, stiffness, own, .fault = CFM_NO_FAULT});
}

cfm_status cfm_drive_walls(cfm_work *work, const cfm_stiffness *stiffness,
                           const cfm_flow_coupling *couplings, const cfm_drives *drives)
{
    size_t joints = stiffness->mesh->joints.count;
    return run(work, &(reading){work->problem, stiffness, NULL, couplings + joints,
                                drives->drives + joints, .fault = CFM_NO_FAULT});
}
