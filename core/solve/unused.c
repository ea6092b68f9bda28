#include "core/solve/unused.h"

#include "core/problem/coefficients.h"

static void warn(cfm_warnings *warnings, const char *what, const char *why)
{
    if (what)
        cfm_warn(warnings, "unused_data", CFM_SEVERITY_NOTE, -1, NULL, "%s is not used: %s.", what,
                 why);
}

/* The place of the first that is not 0, or NULL. */
static const char *first_given(const cfm_field *const *fields, int count)
{
    for (int i = 0; i < count; i++)
        if (!cfm_field_is_zero(fields[i]))
            return cfm_field_place(fields[i]);
    return NULL;
}

static const char *data_within(const cfm_medium *medium)
{
    return first_given((const cfm_field *[]){medium->source, medium->material.reaction}, 2);
}

static const char *data_on(const cfm_interface *interface)
{
    const cfm_field *fields[] = {interface->jump, interface->flux[0], interface->flux[1],
                                 interface->flux[2], interface->condition.value};
    return interface->charge != 0            ? "A conductor's charge"
           : interface->condition.alpha != 0 ? "A body's Robin condition"
                                             : first_given(fields, 5);
}

static void check_sample(const cfm_problem *job, cfm_warnings *warnings)
{
    const char *why =
        "with no walls but periodic ones, the fields are those of the conductivity's first axis. "
        "To solve the job with its own data, give it walls, or do not ask for the conductivity";
    for (size_t r = 0; r < job->region_count; r++) {
        warn(warnings, data_within(&job->media[r]), why);
        warn(warnings, first_given(&job->media[r].exact, 1), why);
    }
    for (size_t k = 0; k < job->interface_count; k++)
        warn(warnings, data_on(&job->interfaces[k]), why);
}

/* What lies within a region inherits its source, and a cover may border on any zone. */
static void check_body(const cfm_problem *job, const cfm_zones *zones, int region,
                       cfm_warnings *warnings)
{
    const cfm_interface *interface = &job->interfaces[region - 1];
    bool within = false;
    bool around = interface->covers;
    for (int z = 0; z < (int)zones->count; z++) {
        const cfm_zone *zone = &zones->items[z];
        if (zone->region == region)
            around = around || zone->parent < 0 ||
                     cfm_material_is_solved(&zones->items[zone->parent].material);
        for (int up = z; up > 0 && cfm_material_is_solved(&zone->material);
             up = zones->items[up].parent)
            within = within || zones->items[up].region == region;
    }
    if (!within)
        warn(warnings, data_within(&job->media[region]),
             "nothing is solved within a body or an insulator. Give the region a positive beta of "
             "its own, and its interface no condition");
    if (!within && !around)
        warn(warnings, data_on(interface),
             "its interface lies within a body or an insulator. Put a region with a beta of its "
             "own between them");
}

static void check_axis(const cfm_problem *job, cfm_warnings *warnings)
{
    for (const cfm_wall *part = &job->walls[0][0]; part; part = part->otherwise)
        if (part->kind == CFM_WALL_DIRICHLET || part->alpha != 0 ||
            (part->kind != CFM_WALL_OPEN && !cfm_field_is_zero(part->value)))
            warn(warnings, cfm_field_place(part->value),
                 "nothing flows through the axis of revolution. For a wire there, start the grid "
                 "at its radius");
}

static bool holds_at_a_node(const cfm_problem *job, int face, const cfm_field *where)
{
    cfm_grid plane = job->grid;
    plane.shape[face / 2] = 1;
    cfm_points points;
    for (size_t done = 0; done < cfm_grid_nodes(&plane); done += CFM_BATCH) {
        points.count = (int)cfm_min((double)(cfm_grid_nodes(&plane) - done), CFM_BATCH);
        for (int i = 0; i < points.count; i++) {
            int index[3];
            double point[3];
            cfm_grid_index(&plane, done + (size_t)i, index);
            cfm_grid_point(&job->grid, index, point);
            point[face / 2] = cfm_problem_face(job, face / 2, face % 2);
            for (int k = 0; k < 3; k++)
                points.x[k][i] = point[k];
        }
        double values[CFM_BATCH];
        cfm_problem_read_field(job, where, &points, values);
        for (int i = 0; i < points.count; i++)
            if (values[i] != 0)
                return true;
    }
    return false;
}

static void check_parts(const cfm_problem *job, int face, cfm_warnings *warnings)
{
    for (const cfm_wall *part = &job->walls[face / 2][face % 2]; part; part = part->otherwise)
        if (part->where && !holds_at_a_node(job, face, part->where))
            warn(warnings, cfm_field_place(part->value),
                 "its \"where\" holds at no node of the face. Check its place and its units, or "
                 "refine the grid");
}

void cfm_warn_of_unused(const cfm_problem *job, const cfm_zones *zones, cfm_warnings *warnings)
{
    if (cfm_problem_is_only_a_sample(job))
        check_sample(job, warnings);
    for (int k = 0; k < (int)job->interface_count; k++)
        if (!cfm_material_is_solved(&zones->items[k + 1].material))
            check_body(job, zones, k + 1, warnings);
    for (int face = 0; face < 2 * job->grid.dim; face++)
        check_parts(job, face, warnings);
    if (job->axisymmetric && cfm_problem_face(job, 0, 0) == 0)
        check_axis(job, warnings);
}
