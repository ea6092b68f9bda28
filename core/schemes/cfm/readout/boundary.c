#include "core/schemes/cfm/readout/boundary.h"

#include "core/schemes/scheme.h"

enum { GRAIN = 256 };

void cfm_stage_lay(const cfm_stage *stage, size_t edge, cfm_surface_facet *facet, cfm_rule *rule)
{
    int gauss_points = stage->order / 2;
    cfm_surface_facet_lay(&stage->domain, (const cfm_cut_edge *)stage->edges.items + edge,
                          stage->domain.grid->dim == 2 ? gauss_points + 1 : gauss_points, facet);
    if (!rule)
        return;
    rule->count = 0;
    cfm_surface_facet_add_sliver(facet, gauss_points, rule);
    cfm_surface_facet_add_end(facet, stage->order, rule);
}

static size_t nodes_along(const cfm_domain *domain, int axis)
{
    return (size_t)domain->high[axis] - (size_t)domain->low[axis] + 1;
}

size_t cfm_stage_count_nodes(const cfm_stage *stage)
{
    return nodes_along(&stage->domain, 0) * nodes_along(&stage->domain, 1) *
           nodes_along(&stage->domain, 2);
}

double cfm_stage_node(const cfm_stage *stage, size_t number, int index[3])
{
    double weight = 1;
    for (int k = 2; k >= 0; number /= nodes_along(&stage->domain, k--)) {
        index[k] = stage->domain.low[k] + (int)(number % nodes_along(&stage->domain, k));
        weight *= cfm_domain_weight(&stage->domain, k, index[k]);
    }
    return weight;
}

static int solved_region(const cfm_stage *stage, int zone)
{
    const cfm_zone *own = &stage->domain.geometry->zones.items[zone];
    return cfm_material_is_solved(&own->material) ? own->region : -1;
}

static void add_point(const cfm_stage *stage, const double x[3], cfm_boundary_point point,
                      cfm_list *out)
{
    for (int k = 0; k < 3; k++)
        point.x[k] = cfm_grid_wrap_coordinate(stage->domain.grid, k, x[k]);
    cfm_list_append(out, &point);
}

static void add_wall_point(const cfm_stage *stage, int zone, const double x[3], double area,
                           cfm_list *out)
{
    cfm_boundary_point point = {.area = area, .interface = -1, .face = stage->face};
    point.normal[stage->face / 2] = stage->face % 2 ? 1 : -1;
    point.region[CFM_OUTSIDE] = -1;
    point.region[CFM_INSIDE] = solved_region(stage, zone);
    add_point(stage, x, point, out);
}

static void list_wall_nodes(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_stage *stage = shared;
    for (size_t number = begin; number < end; number++) {
        int index[3];
        double x[3];
        double area = cfm_stage_node(stage, number, index);
        cfm_grid_point(stage->domain.grid, index, x);
        add_wall_point(stage, cfm_zone_at(&stage->domain.geometry->zones, index), x, area, out);
    }
}

static void list_wall_corrections(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_stage *stage = shared;
    for (size_t e = begin; e < end; e++) {
        cfm_surface_facet facet;
        cfm_rule rule;
        cfm_stage_lay(stage, e, &facet, &rule);
        for (int side = 0; side < 2; side++)
            for (int p = 0; p < rule.count; p++)
                add_wall_point(
                    stage,
                    cfm_zone_beside(&stage->domain.geometry->zones, facet.edge.surface, side),
                    rule.x[p], side == CFM_INSIDE ? rule.weight[p] : -rule.weight[p], out);
    }
}

static void list_surface_points(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_stage *stage = shared;
    const cfm_zones *zones = &stage->domain.geometry->zones;
    for (size_t e = begin; e < end; e++) {
        cfm_surface_facet facet;
        cfm_stage_lay(stage, e, &facet, NULL);
        const cfm_zone *inside = &zones->items[facet.edge.surface];
        for (const cfm_ray *ray = facet.rays; ray < facet.rays + facet.count; ray++)
            add_point(
                stage, ray->x,
                (cfm_boundary_point){.normal = {ray->normal[0], ray->normal[1], ray->normal[2]},
                                     .area = ray->area,
                                     .interface = inside->interface,
                                     .region = {solved_region(stage, inside->parent),
                                                solved_region(stage, facet.edge.surface)}},
                out);
    }
}

bool cfm_stage_list_points(cfm_pool *pool, const cfm_stage *stage, cfm_list *points)
{
    cfm_stage shared = *stage;
    if (stage->face < 0)
        return cfm_collect(pool, stage->edges.count, GRAIN, list_surface_points, &shared, points);
    return cfm_collect(pool, cfm_stage_count_nodes(stage), GRAIN, list_wall_nodes, &shared,
                       points) &&
           cfm_collect(pool, stage->edges.count, GRAIN, list_wall_corrections, &shared, points);
}
