#include "core/solve/resolution.h"

#include "core/problem/coefficients.h"
#include "core/solve/roughness.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>

/* Of u's range. The figures below are within a few times the error, either way. */
#define NOTICEABLE 5e-4
#define SERIOUS 1e-2

/* A wave of number k has eighth differences that are (k h / 2)^2 of its sixth. Above this share, a
 * field has steps, kinks or noise, whose errors do not cancel as those of a wave do. */
#define ZIGZAG 0.7

/* Over what the stencil's truncation error alone would give. */
#define WAVE_MARGIN 2.0

typedef struct {
    const cfm_geometry *geometry;
    double range;
    double size, cell; /* of the box */
    double *gains;
    double unseen;
} review;

static double zigzag_of(const cfm_roughness *found)
{
    return found->sixth > 0 ? pow(fmin(found->mean / found->sixth / ZIGZAG, 1), 4) : 0;
}

/* A smooth source is taken as one wave, no longer than the box. The stencil errs by (k h)^4 / 240
 * of it. That acts over 1 / k, but what it leaves at a wall with a given slope crosses the box. */
static double wave_error(const cfm_problem *problem, const review *job, const cfm_roughness *found,
                         double reach)
{
    double share = fmax(found->mean / found->sixth, pow(M_PI / 2 * job->cell / job->size, 2));
    double length = job->cell / (2 * sqrt(share));
    double across = length;
    for (int face = 0; face < 2 * problem->grid.dim; face++) {
        cfm_wall_kind kind = problem->walls[face / 2][face % 2].kind;
        across = kind == CFM_WALL_NEUMANN || kind == CFM_WALL_ROBIN ? job->size : across;
    }
    return WAVE_MARGIN * 16 * found->sixth / share / 240 * fmin(length * across, reach);
}

/* `rough` and `smooth` are the errors that it may cause in u, and `hidden` that of a peak. */
static void judge(cfm_work *work, review *job, const cfm_field *field, const cfm_roughness *found,
                  double rough, double smooth, double hidden)
{
    cfm_point_text at = cfm_format_point(work->problem->grid.dim, found->at);
    double error = fmax(rough, smooth);
    if (zigzag_of(found) > 0.5 || rough > NOTICEABLE * job->range)
        job->unseen += rough;
    if (!(error + hidden > NOTICEABLE * job->range))
        return;
    job->unseen += hidden > NOTICEABLE * job->range ? INFINITY : 0;
    cfm_severity severity =
        error + 10 * hidden > SERIOUS * job->range ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR;
    if (found->seam >= 0)
        cfm_warn(work->warnings, "not_periodic", severity, -1, found->at,
                 "%s is not periodic along %c: it does not join up smoothly at %s. What leaves one "
                 "end does not enter the other, so add its copy from one period away.",
                 cfm_field_place(field), cfm_axis_name(found->seam), at.text);
    else
        cfm_warn(work->warnings, "rough_data", severity, -1, found->at,
                 "%s %s near %s, and the grid does not resolve that. Refine the grid or smooth it; "
                 "a point belongs in \"charges\", and a step on an interface.",
                 cfm_field_place(field),
                 hidden > error ? "has a peak between the nodes" : "changes within a few cells",
                 at.text);
}

/* A source in a zone drives u through the least beta on its way out. Sets the squared length over
 * which the reaction lets it act. */
static double gain_of(const cfm_problem *problem, const cfm_zones *zones, int zone, double *reach)
{
    const double along[3] = {1};
    double middle[3];
    double least = INFINITY;
    for (int k = 0; k < 3; k++)
        middle[k] = (problem->grid.min[k] + problem->grid.max[k]) / 2;
    for (int z = zone;; z = zones->items[z].parent) {
        double beta =
            cfm_material_flux_at(problem, &zones->items[z].material, middle, along, along);
        least = beta > 0 ? fmin(least, beta) : least;
        if (z == 0)
            break;
    }
    const cfm_field *reaction = zones->items[zone].material.reaction;
    least = isfinite(least) ? least : 1;
    *reach = reaction && cfm_field_get_traits(reaction)->constant
                 ? least / cfm_field_get_traits(reaction)->value
                 : INFINITY;
    return 1 / least;
}

/* A mean error e in a source moves u by about e L^2 / (4 beta), and one at a node by e h^2 / beta.
 */
static cfm_status check_source(cfm_work *work, review *job, const cfm_field *source)
{
    const cfm_zones *zones = &job->geometry->zones;
    double longest = 0;
    for (int z = 0; z < (int)zones->count; z++) {
        double reach = 0;
        bool used = cfm_zone_source(zones, work->problem, z) == source;
        job->gains[z] = used ? gain_of(work->problem, zones, z, &reach) : 0;
        longest = fmax(longest, reach);
    }
    cfm_roughness found;
    cfm_roughness_task task = {job->geometry, source, CFM_WHOLE_BOX, job->gains,
                               .negligible = NOTICEABLE * job->range};
    cfm_status status = cfm_roughness_measure(work, &task, &found);
    double spread = job->size * fmin(job->size / 4, sqrt(longest));
    if (!status)
        judge(work, job, source, &found,
              zigzag_of(&found) * found.mean * spread +
                  found.largest * fmin(job->cell * job->cell, longest),
              wave_error(work->problem, job, &found, longest), found.hidden);
    return status;
}

static void weigh_solved_zones(review *job)
{
    const cfm_zones *zones = &job->geometry->zones;
    for (size_t z = 0; z < zones->count; z++)
        job->gains[z] = cfm_material_is_solved(&zones->items[z].material);
}

static const cfm_wall *part_at(const cfm_problem *problem, int face, const double at[3])
{
    cfm_points points = {.count = 1, .x = {{at[0]}, {at[1]}, {at[2]}}};
    cfm_wall_condition conditions[CFM_BATCH];
    cfm_wall_read(problem, &problem->walls[face / 2][face % 2], &points, conditions);
    return conditions[0].part;
}

/* A slope acts over a cell, and over the box, as a value does. The value of one part counts if it
 * is roughest where that part holds. */
static cfm_status check_value(cfm_work *work, review *job, int face, const cfm_wall *wall)
{
    bool fixed = wall->kind == CFM_WALL_DIRICHLET || wall->kind == CFM_WALL_OPEN;
    double length = fixed ? 0 : fmin(job->size, 1 / wall->alpha);
    double local = fixed ? 1 : fmin(job->cell, length);
    weigh_solved_zones(job);
    cfm_roughness found;
    double square = job->cell * job->cell;
    cfm_roughness_task task = {job->geometry, wall->value, face, job->gains,
                               .negligible = NOTICEABLE * job->range * square / local};
    cfm_status status = cfm_roughness_measure(work, &task, &found);
    if (!status && part_at(work->problem, face, found.at) == wall)
        judge(work, job, wall->value, &found,
              zigzag_of(&found) * found.mean * length + found.largest * local, 0,
              found.hidden * local / square);
    return status;
}

/* The parts of a face are placed by the nodes, so one that lies between them is lost. */
static cfm_status check_part(cfm_work *work, review *job, int face, const cfm_field *where)
{
    cfm_roughness found;
    cfm_roughness_task task = {job->geometry, where, face, job->gains, .negligible = 0};
    weigh_solved_zones(job);
    cfm_status status = cfm_roughness_measure(work, &task, &found);
    if (status || found.hidden == 0)
        return status;
    job->unseen = INFINITY;
    cfm_warn(work->warnings, "rough_data", CFM_SEVERITY_MAJOR, -1, NULL,
             "%s marks a part of its face, or a gap in one, that lies between the nodes and may be "
             "lost. Refine the grid, or widen it.",
             cfm_field_place(where));
    return CFM_OK;
}

/* The largest step between two Dirichlet conditions that meet. */
typedef struct {
    double height, at[3];
    const cfm_wall *parts[2];
} step;

static void note_step(const review *job, step found, step *largest)
{
    if (found.height > largest->height && found.parts[0]->kind == CFM_WALL_DIRICHLET &&
        found.parts[1]->kind == CFM_WALL_DIRICHLET &&
        cfm_material_is_solved(
            &job->geometry->zones.items[cfm_geometry_zone_of(job->geometry, found.at)].material))
        *largest = found;
}

static void judge_step(cfm_work *work, review *job, const step *found)
{
    double error = found->height / 100; /* at the nearest nodes, and it falls off as h^2 / r^2 */
    job->unseen += error;
    if (found->parts[0] && error > NOTICEABLE * job->range)
        cfm_warn(work->warnings, "rough_data", CFM_SEVERITY_MINOR, -1, found->at,
                 "%s and %s differ where they meet, at %s. u is singular there, so it is "
                 "less accurate within a few cells, and the flux through either is infinite.",
                 cfm_field_place(found->parts[0]->value), cfm_field_place(found->parts[1]->value),
                 cfm_format_point(work->problem->grid.dim, found->at).text);
}

/* Two values that meet along an edge of the box make a step there. */
static void check_edge(cfm_work *work, review *job, const int faces[2])
{
    enum { POINTS = 16 };
    const cfm_problem *problem = work->problem;
    const cfm_grid *grid = &problem->grid;
    cfm_points points = {.count = POINTS};
    cfm_wall_condition sides[2][CFM_BATCH];
    for (int i = 0; i < POINTS; i++) {
        for (int k = 0; k < grid->dim; k++)
            points.x[k][i] = grid->min[k] + (i + 0.5) / POINTS * (grid->max[k] - grid->min[k]);
        for (int f = 0; f < 2; f++)
            points.x[faces[f] / 2][i] = cfm_problem_face(problem, faces[f] / 2, faces[f] % 2);
    }
    for (int f = 0; f < 2; f++)
        cfm_wall_read(problem, &problem->walls[faces[f] / 2][faces[f] % 2], &points, sides[f]);
    step largest = {0};
    for (int i = 0; i < POINTS; i++)
        note_step(job,
                  (step){fabs(sides[0][i].datum - sides[1][i].datum),
                         {points.x[0][i], points.x[1][i], points.x[2][i]},
                         {sides[0][i].part, sides[1][i].part}},
                  &largest);
    judge_step(work, job, &largest);
}

/* Between two nodes of a face. Values that cross there, or nearly, join up. */
static void note_step_between(const cfm_problem *problem, const review *job, const cfm_wall *wall,
                              const cfm_points *ends, step *largest)
{
    cfm_wall_condition sides[CFM_BATCH];
    double values[2][CFM_BATCH];
    cfm_wall_read(problem, wall, ends, sides);
    if (sides[0].part == sides[1].part)
        return;
    for (int i = 0; i < 2; i++)
        cfm_problem_read_field(problem, sides[i].part->value, ends, values[i]);
    double first = values[0][0] - values[1][0];
    double second = values[0][1] - values[1][1];
    if (first * second > 0)
        note_step(job,
                  (step){fmin(fabs(first), fabs(second)),
                         {ends->x[0][0], ends->x[1][0], ends->x[2][0]},
                         {sides[0].part, sides[1].part}},
                  largest);
}

/* So do two parts of one face. */
static void check_joins(cfm_work *work, review *job, int face)
{
    const cfm_grid *grid = &work->problem->grid;
    const cfm_wall *wall = &work->problem->walls[face / 2][face % 2];
    cfm_assert_dim(grid);
    int fixed = wall->kind == CFM_WALL_DIRICHLET;
    for (const cfm_wall *part = wall->otherwise; part; part = part->otherwise)
        fixed += part->kind == CFM_WALL_DIRICHLET;
    cfm_grid plane = *grid;
    plane.shape[face / 2] = 1;
    step largest = {0};
    cfm_points ends = {.count = 2};
    for (size_t node = 0; fixed > 1 && node < cfm_grid_nodes(&plane); node++) {
        int index[3];
        cfm_grid_index(&plane, node, index);
        index[face / 2] = face % 2 ? grid->shape[face / 2] - 1 : 0;
        for (int along = 0; along < grid->dim; along++) {
            if (index[along] + 1 >= plane.shape[along])
                continue;
            for (int k = 0; k < grid->dim; k++)
                for (int i = 0; i < 2; i++)
                    ends.x[k][i] = cfm_grid_coordinate(grid, k, index[k] + (i && k == along));
            note_step_between(work->problem, job, wall, &ends, &largest);
        }
    }
    judge_step(work, job, &largest);
}

static bool varies(const cfm_field *field)
{
    return field && !cfm_field_get_traits(field)->constant;
}

/* `local` is what a datum of 1 within one cell does to u. */
static cfm_status check_datum(cfm_work *work, review *job, int interface, const cfm_field *datum,
                              double local)
{
    if (!varies(datum) || cfm_field_get_traits(datum)->uses_kappa)
        return CFM_OK;
    double square = job->cell * job->cell;
    cfm_roughness found;
    cfm_roughness_task task = {job->geometry, datum, CFM_WHOLE_BOX,
                               .negligible = NOTICEABLE * job->range * square / local,
                               job->geometry->level_sets[interface]};
    cfm_status status = cfm_roughness_measure(work, &task, &found);
    if (!status)
        judge(work, job, datum, &found, 0, 0, found.hidden * local / square);
    return status;
}

/* The schemes judge what their points on a surface see, so only peaks between those are left. */
static cfm_status check_interface(cfm_work *work, review *job, int number)
{
    const cfm_interface *own = &work->problem->interfaces[number];
    const cfm_zones *zones = &job->geometry->zones;
    double reach = 0;
    if (!cfm_zone_is_placed(zones, number + 1))
        return CFM_OK;
    cfm_status status = check_datum(work, job, number, own->jump, 1);
    if (!status)
        status = check_datum(work, job, number, own->condition.value,
                             own->condition.kind == CFM_WALL_DIRICHLET ? 1 : job->cell);
    for (int k = 0; k < 3 && !status; k++)
        if (varies(own->flux[k]))
            status = check_datum(work, job, number, own->flux[k],
                                 job->cell * gain_of(work->problem, zones, number + 1, &reach));
    return status;
}

/* A field that several regions share is checked with the first. */
static bool is_first_use(const cfm_problem *problem, size_t region)
{
    for (size_t earlier = 0; earlier < region; earlier++)
        if (problem->media[earlier].source == problem->media[region].source)
            return false;
    return true;
}

cfm_status cfm_resolution_check(cfm_work *work, const cfm_geometry *geometry, double range,
                                double *unseen)
{
    const cfm_problem *problem = work->problem;
    *unseen = 0;
    if (problem->voxels) /* their data are by definition those at the centres */
        return CFM_OK;
    review job = {geometry, range, .cell = cfm_grid_largest_spacing(&problem->grid),
                  .gains = cfm_allocate(geometry->zones.count, sizeof(double))};
    for (int k = 0; k < problem->grid.dim; k++)
        job.size = fmax(job.size, problem->grid.max[k] - problem->grid.min[k]);
    cfm_status status = job.gains ? CFM_OK : cfm_fail_memory(work->error);
    for (size_t region = 0; region < problem->region_count && !status; region++)
        if (varies(problem->media[region].source) && is_first_use(problem, region))
            status = check_source(work, &job, problem->media[region].source);
    for (int k = 0; k < (int)problem->interface_count && !status; k++)
        status = check_interface(work, &job, k);
    int first = problem->axisymmetric && problem->grid.min[0] == 0; /* the axis takes no data */
    for (int face = first; face < 2 * problem->grid.dim && !status; face++) {
        const cfm_wall *wall = &problem->walls[face / 2][face % 2];
        for (; wall && !status; wall = wall->otherwise) {
            if (varies(wall->value))
                status = check_value(work, &job, face, wall);
            if (!status && wall->where && cfm_field_get_traits(wall->where)->stepwise)
                status = check_part(work, &job, face, wall->where);
        }
        check_joins(work, &job, face);
        for (int other = first; other < face / 2 * 2; other++)
            check_edge(work, &job, (int[2]){other, face});
    }
    free(job.gains);
    *unseen = job.unseen;
    return status;
}
