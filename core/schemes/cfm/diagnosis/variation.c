#include "core/schemes/cfm/diagnosis/variation.h"

#include "core/problem/coefficients.h"

/* About this many nodes are read, beside the band's. */
enum { SAMPLES = 2048 };

/* Later zones are left out, which can only make a warning more likely. */
enum { MOST_ZONES = 512 };

/* The curvature is read at this many sections. */
enum { CURVATURES = 32 };

/* Of u. A warning starts at about 1e-4 of the variation, and an iteration may leave 1e-12 of u. */
#define ROUNDING 1e-8

typedef struct {
    bool seen;
    double least, greatest;
} range;

typedef struct {
    const cfm_zones *zones;
    const double *u;
    range ranges[MOST_ZONES];
    double widest, largest;
} scan;

static void visit(scan *job, size_t node)
{
    int zone = job->zones->of_node[node];
    double value = job->u[node];
    if (zone >= MOST_ZONES || !cfm_material_is_solved(&job->zones->items[zone].material))
        return;
    range *own = &job->ranges[zone];
    if (!own->seen)
        *own = (range){true, value, value};
    own->least = cfm_min(value, own->least);
    own->greatest = cfm_max(value, own->greatest);
    job->widest = cfm_max(own->greatest - own->least, job->widest);
    job->largest = cfm_max(fabs(value), job->largest);
}

/* At the first point of a section. */
static double curvature_part(const cfm_corrections *corrections, size_t section)
{
    const cfm_atlas *atlas = corrections->atlas;
    cfm_sides sides =
        cfm_surface_sides(atlas->geometry, atlas->sections.sites.items[section].surface);
    const cfm_interface *interface = &corrections->problem->interfaces[sides.interface];
    const cfm_field *field =
        interface->condition.kind ? interface->condition.value : interface->jump;
    if (!field || !cfm_field_get_traits(field)->uses_kappa)
        return 0;
    cfm_points points;
    size_t numbers[CFM_BATCH];
    double data[CFM_BATCH][2];
    double flat[CFM_BATCH];
    cfm_sections_batch(&atlas->sections, &section, 1, &points, numbers);
    if (points.count == 0)
        return 0;
    points.count = 1;
    cfm_sides_read_data(corrections->problem, &sides, &points, data);
    points.kappa[0] = 0;
    cfm_problem_read_field(corrections->problem, field, &points, flat);
    return fabs(data[0][0] - flat[0]);
}

double cfm_solution_variation(const cfm_corrections *corrections, const double *u)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    scan job = {&atlas->zones, .u = u};
    size_t stride = 1 + cfm_grid_nodes(grid) / SAMPLES;
    /* Each sample has its own place within its stride, so that they do not line up with the grid.
     */
    for (size_t i = 0; (i + 1) * stride <= cfm_grid_nodes(grid); i++)
        visit(&job, i * stride + i * i % stride);
    for (size_t b = 0; b < atlas->band.count; b += 1 + atlas->band.count / SAMPLES)
        visit(&job, cfm_grid_node(grid, atlas->band.nodes[b].index));
    size_t sections = atlas->sections.sites.count;
    for (size_t s = 0; s < sections; s += 1 + sections / CURVATURES)
        job.widest = cfm_max(curvature_part(corrections, s), job.widest);
    return job.widest + ROUNDING * job.largest;
}
