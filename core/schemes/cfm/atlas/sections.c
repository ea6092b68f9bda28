#include "core/schemes/cfm/atlas/sections.h"

#include "core/schemes/cfm/atlas/cover.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { POINTS = 4, SHRINKINGS = 4 };

/* Lengths are in cells, and not round, so that symmetric shapes put no point on a limit. */

/* Fields may be read this far beyond a wall. */
#define WALL_MARGIN 0.49

/* Within this distance, normals that make a smaller cosine show a corner, a neck or a thin gap. A
 * circle does so if its radius is below 1.2. */
#define FOLD_DISTANCE 1.27
#define FOLD_COSINE 0.47

/* A little over the longest link. */
#define PINCH 1.61

/* A section stands only for sites whose normals make a larger cosine with its own. */
#define SECTION_ALIGNMENT 0.93

/* A point gives up after this share of the square's side, as the surface is then too steep. */
#define LIFT_REACH 0.7

/* How closely the points must lie on the surface: well below the error at each order. */
#define TOLERANCE_AT_4 1e-9
#define TOLERANCE_AT_6 1e-11

/* Squares along the grid would put all the points of a flat surface on a few lines. In radians. */
#define SECTION_TURN 0.41

double cfm_gauss_point(int order, int axes, int number, double at[3])
{
    static const double nodes[4][4] = {
        {0},
        {-0.28867513459481287, 0.28867513459481287},
        {-0.3872983346207417, 0, 0.3872983346207417},
        {-0.4305681557970263, -0.16999052179242813, 0.16999052179242813, 0.4305681557970263}};
    static const double weights[4][4] = {
        {1},
        {0.5, 0.5},
        {5.0 / 18, 8.0 / 18, 5.0 / 18},
        {0.17392742256872692, 0.32607257743127305, 0.32607257743127305, 0.17392742256872692}};
    double weight = 1;
    at[0] = at[1] = at[2] = 0;
    for (int k = 0; k < axes; k++, number /= order) {
        at[k] = nodes[order - 1][number % order];
        weight *= weights[order - 1][number % order];
    }
    return weight;
}

bool cfm_point_is_near_box(const cfm_grid *grid, const double x[3])
{
    for (int k = 0; k < grid->dim; k++) {
        double margin = WALL_MARGIN * grid->spacing[k];
        if (!grid->periodic[k] && (x[k] < grid->min[k] - margin || x[k] > grid->max[k] + margin))
            return false;
    }
    return true;
}

typedef struct {
    const cfm_zones *zones;
    const cfm_sites *sites;
    cfm_level_set *const *level_sets;
    cfm_sections *sections;
    cfm_section_rule rule;
    double tolerance;
    double at[POINTS][3], weight[POINTS];
} placing;

/* The Gauss points of a square of the tangent plane, ready to move along the normal. */
static void aim(const placing *job, const cfm_site *section, double side,
                cfm_projection *projections)
{
    double tangents[2][3];
    cfm_tangents(job->zones->grid.dim, section->normal, tangents);
    for (int p = 0; p < POINTS; p++)
        for (int k = 0; k < 3; k++) {
            double across = job->at[p][0] * tangents[0][k] + job->at[p][1] * tangents[1][k];
            projections[p].x[k] = section->centre[k] + side * across;
            projections[p].direction[k] = section->normal[k];
        }
}

/* Stores the points that landed, applies the resolution test, and returns how many there are. */
static int land(const placing *job, size_t number, const cfm_projection *projections)
{
    cfm_site *section = &job->sections->sites.items[number];
    int landed = 0;
    for (int p = 0; p < POINTS; p++) {
        cfm_surface_point *point = &job->sections->points[number * POINTS + (size_t)p];
        double cosine = projections[p].found ? cfm_dot(projections[p].normal, section->normal) : 0;
        bool wanted = cfm_point_is_near_box(&job->zones->grid, projections[p].x);
        section->rough = section->rough || (wanted && cosine <= CFM_RESOLVED_COSINE);
        *point = (cfm_surface_point){0};
        if (!wanted || !projections[p].found)
            continue;
        memcpy(point->x, projections[p].x, sizeof point->x);
        memcpy(point->normal, projections[p].normal, sizeof point->normal);
        point->area = job->weight[p] / cfm_max(cosine, CFM_RESOLVED_COSINE);
        landed++;
    }
    return landed;
}

/* A section that overhangs its body or the box shrinks; in the end its centre stands for it. */
static void shrink(const placing *job, const cfm_search *search, size_t number)
{
    const cfm_site *section = &job->sections->sites.items[number];
    double side = job->sites->tiling.diagonal;
    for (int round = 0; round < SHRINKINGS; round++) {
        cfm_projection projections[POINTS];
        side /= 3;
        aim(job, section, side, projections);
        cfm_project(search, projections, POINTS);
        if (land(job, number, projections) >= POINTS / 2)
            return;
    }
    cfm_surface_point *point = &job->sections->points[number * POINTS];
    memcpy(point->x, section->centre, sizeof point->x);
    memcpy(point->normal, section->normal, sizeof point->normal);
    point->area = 1;
}

/* Notes whether the surface folds back within a cell or so, and any sheet of it that is too near.
 */
static void look_around(const placing *job, size_t number)
{
    cfm_site *section = &job->sections->sites.items[number];
    const cfm_sites *sites = job->sites;
    double fold = FOLD_DISTANCE * sites->tiling.unit;
    double nearest = INFINITY;
    cfm_nearby nearby;
    cfm_sites_near(sites, section->surface, section->centre, PINCH * sites->tiling.unit, &nearby);
    job->sections->facing[number] = CFM_NONE;
    for (const cfm_neighbour *near = nearby.items; near < nearby.items + nearby.count; near++) {
        double cosine = cfm_dot(sites->items[near->number].normal, section->normal);
        section->rough = section->rough || (cosine < FOLD_COSINE && near->squared <= fold * fold);
        if (cosine < CFM_OPPOSED_COSINE && cfm_clearly_less(near->squared, nearest)) {
            nearest = near->squared;
            job->sections->facing[number] = near->number;
        }
    }
}

static void place_group(void *shared, int surface, const size_t *numbers, int count)
{
    const placing *job = shared;
    cfm_site *items = job->sections->sites.items;
    const cfm_level_set *level_set = job->level_sets[job->zones->items[surface].interface];
    double side = job->rule.side ? job->rule.side(level_set) : job->sites->tiling.diagonal;
    cfm_search search = {&job->zones->grid, level_set, false, job->tolerance, LIFT_REACH * side};
    cfm_projection projections[CFM_BATCH];
    for (size_t i = 0; i < (size_t)count; i++)
        aim(job, &items[numbers[i]], side, projections + i * POINTS);
    if (!job->rule.lift)
        cfm_project(&search, projections, count * POINTS);
    for (size_t i = 0; i < (size_t)count; i++) {
        if (job->rule.lift)
            job->rule.lift(level_set, search.grid, &items[numbers[i]], side,
                           projections + i * POINTS, POINTS);
        if (land(job, numbers[i], projections + i * POINTS) < POINTS / 2)
            shrink(job, &search, numbers[i]);
        look_around(job, numbers[i]);
    }
}

typedef struct {
    const cfm_sections *sections;
    cfm_site_visitor visit;
    void *shared;
} visiting;

static void visit_sections(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const visiting *job = shared;
    cfm_sites_by_surface(job->sections->sites.items, begin, end, CFM_BATCH / POINTS, job->visit,
                         job->shared);
}

void cfm_sections_visit(cfm_pool *pool, const cfm_sections *sections, cfm_site_visitor visit,
                        void *shared)
{
    cfm_pool_run(pool, sections->sites.count, CFM_BATCH / 2, visit_sections,
                 &(visiting){sections, visit, shared});
}

void cfm_sections_batch(const cfm_sections *sections, const size_t *group, int count,
                        cfm_points *points, size_t *numbers)
{
    points->count = 0;
    for (size_t i = 0; i < (size_t)count * POINTS; i++) {
        size_t number = group[i / POINTS] * POINTS + i % POINTS;
        const cfm_surface_point *point = &sections->points[number];
        if (point->area == 0)
            continue;
        cfm_points_set(points, &sections->sites.tiling.grid, points->count, point->x);
        for (int k = 0; k < 3; k++)
            points->normal[k][points->count] = point->normal[k];
        numbers[points->count++] = number;
    }
}

/* Keeps those of `sites` that cover the rest within `radius`, and makes room for their points. */
static cfm_status choose(cfm_work *work, const cfm_sites *sites, double radius,
                         cfm_sections *sections)
{
    uint32_t *leader = cfm_sites_cover(work->pool, sites, radius, SECTION_ALIGNMENT);
    size_t count = 0;
    for (size_t i = 0; leader && i < sites->count; i++)
        count += leader[i] == i;
    cfm_site *kept = leader ? cfm_allocate(count, sizeof *kept) : NULL;
    for (size_t i = 0, next = 0; kept && i < sites->count; i++)
        if (leader[i] == i)
            kept[next++] = sites->items[i];
    free(leader);
    if (!kept || !cfm_sites_adopt(&sections->sites, &sites->tiling, kept, count))
        return cfm_fail_memory(work->error);
    sections->points_each = POINTS;
    count *= POINTS;
    cfm_status status = cfm_work_claim(work, (double)count * sizeof(cfm_surface_point));
    if (status)
        return status;
    sections->points = cfm_allocate(count, sizeof(cfm_surface_point));
    sections->facing = cfm_allocate(sections->sites.count, sizeof(uint32_t));
    return sections->points && sections->facing ? CFM_OK : cfm_fail_memory(work->error);
}

cfm_status cfm_sections_place(cfm_work *work, const cfm_geometry *geometry, const cfm_sites *sites,
                              cfm_section_rule rule, cfm_sections *sections)
{
    int dim = geometry->zones.grid.dim;
    double unit = sites->tiling.unit;
    cfm_status status = choose(work, rule.candidates, rule.spacing * unit, sections);
    if (status)
        return status;
    placing job = {&geometry->zones,
                   sites,
                   geometry->level_sets,
                   sections,
                   rule,
                   .tolerance =
                       (work->problem->order == 6 ? TOLERANCE_AT_6 : TOLERANCE_AT_4) * unit};
    double turn = dim == 2 ? 0 : SECTION_TURN;
    for (int p = 0; p < POINTS; p++) {
        double at[3];
        job.weight[p] = cfm_gauss_point(dim == 2 ? 4 : 2, dim - 1, p, at);
        job.at[p][0] = cos(turn) * at[0] - sin(turn) * at[1];
        job.at[p][1] = sin(turn) * at[0] + cos(turn) * at[1];
    }
    cfm_sections_visit(work->pool, sections, place_group, &job);
    return CFM_OK;
}

void cfm_sections_release(cfm_sections *sections)
{
    cfm_sites_release(&sections->sites);
    free(sections->points);
    free(sections->facing);
}
