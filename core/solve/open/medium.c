#include "core/solve/open/medium.h"

#include "core/problem/coefficients.h"

/* Coefficients that differ by this share along the walls cause an error that is smaller still. */
#define UNNOTICED_CHANGE 1e-4
#define LARGEST_CHANGE 1e-2

typedef struct {
    const cfm_zones *zones;
    int zone;
    cfm_open_medium first;
    double size; /* of the box */
    double change, at[3];
    cfm_points points; /* of that zone, not yet compared */
} survey;

static cfm_status compare_batch(cfm_work *work, survey *walls, int zone)
{
    const cfm_material *material = &walls->zones->items[zone].material;
    cfm_points *points = &walls->points;
    double beta[6][CFM_BATCH];
    double reaction[CFM_BATCH];
    cfm_material_read_beta(work->problem, material, points, beta);
    cfm_problem_read_field(work->problem, material->reaction, points, reaction);
    if (walls->first.beta[0] == 0)
        walls->first = (cfm_open_medium){{beta[0][0], beta[1][0], beta[2][0]}, reaction[0]};
    const cfm_open_medium *first = &walls->first;
    for (int i = 0; i < points->count; i++) {
        double change = fabs(reaction[i] - first->reaction) /
                        (first->reaction + first->beta[0] / (walls->size * walls->size));
        for (int k = 0; k < work->problem->grid.dim; k++)
            change = cfm_max(change, fabs(beta[k][i] / first->beta[k] - 1));
        if (beta[3][i] != 0 || beta[4][i] != 0 || beta[5][i] != 0)
            return cfm_fail(work->error, CFM_UNSUPPORTED, "/boundary/open",
                            "the tensor beta on the open walls is not diagonal: turn the job so "
                            "that the grid's axes are the principal axes of the outer medium");
        if (!(change <= walls->change)) {
            walls->change = isnan(change) ? INFINITY : change;
            for (int k = 0; k < 3; k++)
                walls->at[k] = points->x[k][i];
        }
    }
    points->count = 0;
    return CFM_OK;
}

static cfm_status refuse_body(cfm_work *work, const cfm_zones *zones, int zone, int other,
                              const double point[3])
{
    const cfm_problem *problem = work->problem;
    cfm_point_text at = cfm_format_point(problem->grid.dim, point);
    if (problem->voxels)
        return cfm_fail(work->error, CFM_INVALID, "/boundary/open",
                        "a voxel whose beta is 0 lies on the open wall at %s: pad the image with "
                        "the outer medium",
                        at.text);
    int surface = zone == other ? zone : cfm_zones_cross(zones, &zone, &other);
    return cfm_fail(work->error, CFM_INVALID, "/boundary/open",
                    "%s reaches the open wall near %s, and the space beyond is one medium: enlarge "
                    "the box until a few cells lie between them, or give the walls a condition",
                    cfm_problem_name_interface(problem, zones->items[surface].interface).text,
                    at.text);
}

static cfm_status survey_face(cfm_work *work, survey *walls, int face)
{
    const cfm_zones *zones = walls->zones;
    cfm_grid plane = zones->grid;
    plane.shape[face / 2] = 1;
    cfm_status status = CFM_OK;
    for (size_t node = 0; node < cfm_grid_nodes(&plane) && !status; node++) {
        int index[3];
        double point[3];
        cfm_grid_index(&plane, node, index);
        index[face / 2] = face % 2 ? zones->grid.shape[face / 2] - 1 : 0;
        cfm_grid_point(&zones->grid, index, point);
        int zone = cfm_zone_at(zones, index);
        walls->zone = walls->zone < 0 ? zone : walls->zone;
        if (!cfm_material_is_solved(&zones->items[zone].material) ||
            (zone != walls->zone && !work->problem->voxels))
            return refuse_body(work, zones, zone, walls->zone, point);
        for (int k = 0; k < 3; k++)
            walls->points.x[k][walls->points.count] = point[k];
        if (++walls->points.count == CFM_BATCH || work->problem->voxels ||
            node + 1 == cfm_grid_nodes(&plane))
            status = compare_batch(work, walls, zone);
    }
    return status;
}

cfm_status cfm_open_medium_find(cfm_work *work, const cfm_geometry *geometry,
                                cfm_open_medium *medium, int *zone)
{
    const cfm_problem *problem = work->problem;
    survey walls = {&geometry->zones, -1, .size = problem->grid.max[1] - problem->grid.min[1]};
    cfm_status status = CFM_OK;
    for (int face = 0; face < 2 * problem->grid.dim && !status; face++)
        if (problem->walls[face / 2][face % 2].kind == CFM_WALL_OPEN)
            status = survey_face(work, &walls, face);
    *medium = walls.first;
    *zone = walls.zone;
    if (status || walls.change <= UNNOTICED_CHANGE)
        return status;
    cfm_point_text at = cfm_format_point(problem->grid.dim, walls.at);
    if (walls.change > LARGEST_CHANGE)
        return cfm_fail(work->error, CFM_INVALID, "/boundary/open",
                        "beta or the reaction at %s differs from the rest of the open walls, and "
                        "the space beyond is one medium: enlarge the box until they have settled",
                        at.text);
    cfm_warn(work->warnings, "open_wall", CFM_SEVERITY_MINOR, -1, walls.at,
             "Beta or the reaction changes by %.2g%% along the open walls, and the space beyond "
             "was taken to be one medium. Enlarge the box until they have settled.",
             100 * walls.change);
    return CFM_OK;
}
