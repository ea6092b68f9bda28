#include "core/schemes/cfm/fits/gather.h"

#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/media.h"

enum {
    ENLARGEMENTS = 3, /* of a radius that holds too few points, as beside a wall: twice in all */
    MOST_STEPS = 12   /* from the centre to a gathered node, along an axis */
};

#define ENLARGEMENT 1.25

/* Of a radius whose points, or nodes, overflow a cloud. */
#define SURFACE_SHRINKING 0.8
#define NODE_SHRINKING 0.93

/* A fit reads the surface within base + step * degree + share * the patch's spread, in cells, and
 * further until it has this many points for each unknown. */
#define SURFACE_RADIUS_BASE 0.93
#define SURFACE_RADIUS_STEP 0.26
#define SURFACE_RADIUS_SHARE 0.5
#define POINTS_PER_UNKNOWN 1.1

/* In 3-D a quintic has points to spare. Without this outer ring, the errors on spheres and bumpy
 * shapes are the same or up to a quarter less. */
#define SPARE_RING 0.25
enum { QUINTIC = 5 };

/* A point of less weight, at the rim, does not count towards those. One that is tapered to less is
 * left out, as it bears on a fit by the square of this. */
#define LEAST_WEIGHT 0.0101

/* Nodes of less weight are left out: a fifth of a disc and 30% of a ball, or 45% for a quintic. The
 * errors on dielectrics, electrodes and insulators stay the same on average. */
#define RIM_WEIGHT 0.0401
#define SPARE_RIM_WEIGHT 0.1001

/* In cells. A section whose centre is further beyond the radius has no point of any weight. */
#define SECTION_MARGIN 0.21

/* In cells: another sheet within base + step * degree may have nodes beyond it that are gathered,
 * and then those further than this behind the patch are left out. */
#define SHEET_RADIUS_BASE 0.67
#define SHEET_RADIUS_STEP 0.7
#define DEEPEST_BEHIND 0.61

/* Nodes taken a stride apart must still be this many along each axis, to fix a quintic. */
#define FEWEST_STRIDES 6

static bool has_points_to_spare(const cfm_corrections *corrections, int degree)
{
    return corrections->basis.dim == 3 && degree == QUINTIC;
}

static void add_section(const cfm_corrections *corrections, const cfm_neighbour *near,
                        const cfm_surface_filter *filter, cfm_scratch *scratch)
{
    const cfm_sections *sections = &corrections->atlas->sections;
    const double *centre = sections->sites.items[near->number].centre;
    cfm_cloud *cloud = &scratch->surface;
    cfm_condition(*conditions)[2] = corrections->media->conditions.of_point;
    double shrink = 1 / corrections->scale;
    double fall = filter->whole_sections ? 0 : pow(corrections->scale / filter->radius, 2);
    size_t first = near->number * (size_t)sections->points_each;
    for (size_t p = first; p < first + (size_t)sections->points_each; p++) {
        const cfm_surface_point *point = &sections->points[p];
        int slot = cloud->count;
        double x[3];
        for (int k = 0; k < 3; k++) {
            cloud->x[k][slot] = x[k] = (point->x[k] - centre[k] + near->offset[k]) * shrink;
            cloud->direction[k][slot] = point->normal[k] * filter->slope_weight;
        }
        cfm_jump_data data = scratch->data[slot] =
            corrections->data ? corrections->data[p] : (cfm_jump_data){0};
        double rest = cfm_max(1 - cfm_dot(x, x) * fall, 0);
        double taper = rest * rest;
        cloud->weight[slot] = taper * sqrt(point->area);
        scratch->points[slot] = (uint32_t)p;
        cloud->count += taper > LEAST_WEIGHT && point->area > 0 &&
                        isfinite(data.jump + data.flux) &&
                        (!conditions || cfm_conditions_are_finite(conditions[p]));
    }
}

/* False if the points do not fit. */
static bool gather_within(const cfm_corrections *corrections, const cfm_patch *patch,
                          const cfm_surface_filter *filter, cfm_surroundings *around,
                          cfm_scratch *scratch)
{
    const cfm_sections *sections = &corrections->atlas->sections;
    cfm_nearby nearby;
    double margin = filter->whole_sections ? 0 : SECTION_MARGIN * sections->sites.tiling.unit;
    cfm_sites_near(&sections->sites, patch->surface, patch->centre, filter->radius + margin,
                   &nearby);
    scratch->surface.count = 0;
    for (const cfm_neighbour *near = nearby.items; near < nearby.items + nearby.count; near++) {
        const cfm_site *section = &sections->sites.items[near->number];
        bool opposed = cfm_dot(section->normal, patch->normal) < CFM_OPPOSED_COSINE;
        around->rough = around->rough || section->rough;
        around->folded = around->folded || opposed;
        if (scratch->surface.count + sections->points_each > CFM_MAX_CLOUD)
            return false;
        if (!opposed)
            add_section(corrections, near, filter, scratch);
    }
    return true;
}

static int weighty_points(const cfm_cloud *cloud)
{
    int count = 0;
    for (int i = 0; i < cloud->count; i++)
        count += cloud->weight[i] > LEAST_WEIGHT;
    return count;
}

/* Past a fold, a wider reach would only meet more of the other sheet. */
static bool wants_more(const cfm_surface_filter *filter, cfm_surroundings around,
                       const cfm_cloud *cloud)
{
    return (!around.folded || cloud->count == 0) && weighty_points(cloud) < filter->wanted;
}

cfm_surroundings cfm_gather_surface(const cfm_corrections *corrections, size_t patch,
                                    cfm_surface_filter filter, cfm_scratch *scratch)
{
    const cfm_patch *own = &corrections->atlas->patches.items[patch];
    cfm_surroundings around = {0};
    bool fits = gather_within(corrections, own, &filter, &around, scratch);
    for (int round = 0;
         round < ENLARGEMENTS && fits && wants_more(&filter, around, &scratch->surface); round++) {
        filter.radius *= ENLARGEMENT;
        fits = gather_within(corrections, own, &filter, &around, scratch);
    }
    while (!fits) {
        filter.radius *= SURFACE_SHRINKING;
        fits = gather_within(corrections, own, &filter, &around, scratch);
    }
    for (int i = scratch->surface.count, end = cfm_cloud_pad(&scratch->surface); i < end; i++)
        scratch->data[i] = (cfm_jump_data){0};
    return around;
}

cfm_surroundings cfm_gather_for_degree(const cfm_corrections *corrections, size_t patch, int degree,
                                       int widening, cfm_scratch *scratch)
{
    const cfm_atlas *atlas = corrections->atlas;
    double spare = has_points_to_spare(corrections, degree) ? SPARE_RING : 0;
    double radius =
        (SURFACE_RADIUS_BASE + SURFACE_RADIUS_STEP * degree - spare) * atlas->sites.tiling.unit +
        SURFACE_RADIUS_SHARE * atlas->patches.items[patch].spread;
    int wanted = (int)(POINTS_PER_UNKNOWN * cfm_harmonic_count(corrections->basis.dim, degree));
    cfm_surface_filter filter = {cfm_widened(widening) * radius, wanted, CFM_SLOPE_WEIGHT, false};
    return cfm_gather_surface(corrections, patch, filter, scratch);
}

void cfm_gather_rows(double flux_factor, cfm_scratch *scratch)
{
    const cfm_cloud *cloud = &scratch->surface;
    int points = cfm_padded(cloud->count);
    for (int i = 0; i < points; i++) {
        scratch->rows[i] = cloud->weight[i] * scratch->data[i].jump;
        scratch->rows[points + i] = cloud->weight[i] * scratch->data[i].flux * flux_factor;
    }
}

bool cfm_patch_faces_another_sheet(const cfm_corrections *corrections, size_t patch)
{
    const cfm_patch *own = &corrections->atlas->patches.items[patch];
    const cfm_sites *sections = &corrections->atlas->sections.sites;
    double radius =
        (SHEET_RADIUS_BASE + SHEET_RADIUS_STEP * cfm_problem_degree(corrections->atlas->problem)) *
        sections->tiling.unit;
    cfm_nearby nearby;
    cfm_sites_near(sections, own->surface, own->centre, radius, &nearby);
    for (int n = 0; n < nearby.count; n++)
        if (cfm_dot(sections->items[nearby.items[n].number].normal, own->normal) <
            CFM_OPPOSED_COSINE)
            return true;
    return false;
}

int cfm_node_stride(const cfm_tiling *tiling, int axis)
{
    return cfm_clamp((tiling->grid.shape[axis] - 1) / FEWEST_STRIDES, 1, tiling->cells[axis]);
}

typedef struct {
    const cfm_corrections *corrections;
    const double *centre;
    cfm_node_filter filter;
    cfm_cloud *cloud;
    uint32_t *numbers;
} node_search;

/* The nodes along one axis that may be gathered: their offsets from the centre, and their parts of
 * a node's number. */
typedef struct {
    int count;
    double offset[2 * MOST_STEPS + 1];
    size_t part[2 * MOST_STEPS + 1];
} ruler;

static ruler measure_axis(const node_search *search, int axis)
{
    const cfm_tiling *tiling = &search->corrections->atlas->sites.tiling;
    const cfm_grid *grid = &tiling->grid;
    if (axis >= grid->dim)
        return (ruler){.count = 1};
    ruler out = {0};
    int stride = cfm_node_stride(tiling, axis);
    int steps =
        (int)cfm_min(search->filter.radius / (stride * grid->spacing[axis]) + 0.51, MOST_STEPS);
    int middle = cfm_nearest_node(grid, axis, search->centre[axis]);
    for (int i = middle - steps * stride; i <= middle + steps * stride; i += stride) {
        int index[3] = {0};
        index[axis] = cfm_grid_wrap(grid, axis, i);
        if (index[axis] < 0 || index[axis] >= grid->shape[axis])
            continue;
        out.offset[out.count] = grid->min[axis] + i * grid->spacing[axis] - search->centre[axis];
        out.part[out.count++] = cfm_grid_node(grid, index);
    }
    return out;
}

/* Those that differ from x and `node` along the last ruler alone. False if the cloud is full. */
static bool add_row(const node_search *search, const ruler *last, double x[3], size_t node)
{
    const cfm_atlas *atlas = search->corrections->atlas;
    cfm_cloud *cloud = search->cloud;
    double inverse = 1 / (search->filter.radius * search->filter.radius);
    double shrink = 1 / search->corrections->scale;
    if ((x[0] * x[0] + x[1] * x[1]) * inverse >= 1)
        return true;
    int count = cloud->count;
    if (count + last->count > CFM_MAX_CLOUD)
        return false;
    uint32_t in_zone = 0;
    for (int i = last->count; i-- > 0;)
        in_zone = 2 * in_zone + (atlas->zones.of_node[node + last->part[i]] == search->filter.zone);
    for (; in_zone; in_zone &= in_zone - 1) {
        int i = __builtin_ctz(in_zone);
        x[2] = last->offset[i];
        double rest = 1 - cfm_dot(x, x) * inverse;
        for (int k = 0; k < 3; k++)
            cloud->x[k][count] = x[k] * shrink;
        cloud->weight[count] = rest * rest;
        search->numbers[count] = (uint32_t)(node + last->part[i]);
        count += (rest > 0) &
                 (cfm_dot(x, search->filter.behind) <= DEEPEST_BEHIND * atlas->sites.tiling.unit);
    }
    cloud->count = count;
    return true;
}

static bool add_nodes(const node_search *search)
{
    ruler axes[3] = {measure_axis(search, 0), measure_axis(search, 1), measure_axis(search, 2)};
    search->cloud->count = 0;
    for (int i = 0; i < axes[0].count; i++)
        for (int j = 0; j < axes[1].count; j++)
            if (!add_row(search, &axes[2], (double[3]){axes[0].offset[i], axes[1].offset[j]},
                         axes[0].part[i] + axes[1].part[j]))
                return false;
    return true;
}

/* False if too few would be left. */
static bool trim_rim(double rim, int plenty, cfm_cloud *cloud, uint32_t *numbers)
{
    int kept = 0;
    for (int i = 0; i < cloud->count; i++)
        kept += cloud->weight[i] > rim;
    if (kept < plenty)
        return false;
    kept = 0;
    for (int i = 0; i < cloud->count; i++) {
        for (int k = 0; k < 3; k++)
            cloud->x[k][kept] = cloud->x[k][i];
        numbers[kept] = numbers[i];
        cloud->weight[kept] = cloud->weight[i];
        kept += cloud->weight[i] > rim;
    }
    cloud->count = kept;
    return true;
}

void cfm_gather_nodes(const cfm_corrections *corrections, size_t patch, cfm_node_filter filter,
                      cfm_cloud *cloud, uint32_t *numbers)
{
    node_search search = {corrections, corrections->atlas->patches.items[patch].centre, filter,
                          cloud, numbers};
    while (!add_nodes(&search))
        search.filter.radius *= NODE_SHRINKING;
    bool spare = has_points_to_spare(corrections, cfm_problem_degree(corrections->problem));
    if (filter.plenty && !(spare && trim_rim(SPARE_RIM_WEIGHT, filter.plenty, cloud, numbers)))
        trim_rim(RIM_WEIGHT, filter.plenty, cloud, numbers);
    for (int i = cloud->count, end = cfm_cloud_pad(cloud); i < end; i++)
        numbers[i] = numbers[0];
}

void cfm_gather_ghosts(const cfm_corrections *corrections, size_t patch, uint32_t first, int most,
                       cfm_cloud *cloud)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    cloud->count = 0;
    for (uint32_t i = patches->first_supplied[patch] + first;
         i < patches->first_supplied[patch + 1] && cloud->count < most; i++) {
        const cfm_ghost *ghost = &patches->ghosts[patches->supplied[i]];
        double point[3];
        cfm_grid_position(&atlas->zones.grid, atlas->band.nodes[ghost->node].index, point);
        cfm_cloud_add(cloud, corrections, patch, point);
        cloud->weight[cloud->count - 1] = ghost->inside ? 1 : -1;
    }
    cfm_cloud_pad(cloud);
}
