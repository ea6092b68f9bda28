/* A shape as a level set. Since |phi| is at most the distance from the surface, one value settles
 * the side of a whole ball around its point. */
#include "core/fields/shapes/shape.h"

#include "core/fields/jet.h"
#include "core/fields/scan.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* A box's radius grows by this factor, so that rounding cannot hide a surface at its corner. */
#define ROUNDING_ROOM (1 + 1e-9)

typedef struct {
    cfm_level_set base;
    cfm_solid *solid;
} shape_level_set;

static const cfm_solid *solid_of(const cfm_level_set *level_set)
{
    return ((const shape_level_set *)level_set)->solid;
}

static void store_derivatives(const cfm_distance *d, int dim, int derivatives, int slot,
                              cfm_values *values)
{
    for (int k = 0; k < 3; k++)
        values->gradient[k][slot] = d->normal[k];
    for (int entry = 0; derivatives > 1 && entry < 6; entry++) {
        int k = cfm_hessian_axes[entry][0];
        int l = cfm_hessian_axes[entry][1];
        double across = (k == l && k < dim) - d->normal[k] * d->normal[l];
        values->hessian[entry][slot] =
            d->bend * (across - d->flatness * d->tangent[k] * d->tangent[l]);
    }
}

static void evaluate(const cfm_level_set *level_set, const cfm_points *points, int derivatives,
                     cfm_values *values)
{
    const cfm_solid *solid = solid_of(level_set);
    int dim = level_set->grid.dim;
    double limit = CFM_SHAPE_REACH * cfm_grid_largest_spacing(&level_set->grid);
    for (int i = 0; i < points->count; i++) {
        double x[3] = {points->x[0][i], points->x[1][i], dim == 3 ? points->x[2][i] : 0};
        cfm_distance details = {0};
        values->value[i] = solid->kind->distance(solid, x, limit, derivatives ? &details : NULL);
        values->degree[i] = level_set->degree;
        if (derivatives)
            store_derivatives(&details, dim, derivatives, i, values);
    }
}

static cfm_sign sides(const cfm_level_set *level_set, const cfm_extent *box)
{
    const cfm_solid *solid = solid_of(level_set);
    if (!cfm_extents_meet(box, &solid->extent))
        return cfm_sign_of(level_set->sign);
    double centre[3];
    for (int k = 0; k < 3; k++)
        centre[k] = (box->min[k] + box->max[k]) / 2;
    double radius = sqrt(cfm_squared_distance(box->min, box->max)) / 2;
    double limit = radius > 0 ? ROUNDING_ROOM * radius + solid->slack
                              : cfm_grid_largest_spacing(&level_set->grid);
    double phi = level_set->sign * solid->kind->distance(solid, centre, limit, NULL);
    return radius == 0 || fabs(phi) >= limit ? cfm_sign_of(phi) : CFM_SIGN_MIXED;
}

/* ---- The nodes inside ---- */

/* The signs of the nodes within the solid's extent, the first of which is `low`. */
typedef struct {
    const cfm_level_set *level_set;
    int low[3];
    cfm_signs signs;
} node_map;

static void fill_block(const node_map *map, const int from[3], const int to[3], cfm_sign sign)
{
    for (int i = from[0]; i < to[0]; i++)
        for (int j = from[1]; j < to[1]; j++)
            memset(cfm_signs_row(&map->signs, i, j) + from[2], sign, (size_t)(to[2] - from[2]));
}

/* Halves a cube of nodes until each part lies on one side. */
static void map_block(const node_map *map, const int from[3], int size)
{
    const cfm_grid *grid = &map->level_set->grid;
    int to[3];
    cfm_extent box = {0};
    for (int k = 0; k < 3; k++) {
        to[k] = cfm_clamp(from[k] + size, 0, map->signs.shape[k]);
        if (from[k] >= to[k])
            return;
        if (k < grid->dim) {
            box.min[k] = cfm_grid_coordinate(grid, k, map->low[k] + from[k]);
            box.max[k] = cfm_grid_coordinate(grid, k, map->low[k] + to[k] - 1);
        }
    }
    cfm_sign sign = sides(map->level_set, &box);
    int half = size / 2;
    if (sign != CFM_SIGN_MIXED)
        fill_block(map, from, to, sign);
    for (int c = 0; sign == CFM_SIGN_MIXED && c < 1 << grid->dim; c++)
        map_block(map,
                  (int[3]){from[0] + (c & 1) * half, from[1] + (c >> 1 & 1) * half,
                           from[2] + (c >> 2) * half},
                  half);
}

static void map_tiles(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const node_map *map = shared;
    for (size_t tile = begin; tile < end; tile++) {
        int from[3];
        cfm_tile_start(map->signs.shape, tile, from);
        map_block(map, from, CFM_TILE);
    }
}

static bool classify(void *user, const int first[3], int count, uint8_t *signs, cfm_list *out)
{
    (void)out;
    const node_map *map = user;
    int axis = map->level_set->grid.dim - 1;
    int at[3];
    bool meets = true;
    for (int k = 0; k < 3; k++) {
        at[k] = first[k] - map->low[k];
        meets = meets && (k == axis || (at[k] >= 0 && at[k] < map->signs.shape[k]));
    }
    int begin = cfm_clamp(-at[axis], 0, count);
    int end = cfm_clamp(map->signs.shape[axis] - at[axis], 0, count);
    at[axis] += begin;
    memset(signs, cfm_sign_of(map->level_set->sign), (size_t)count);
    if (meets && begin < end)
        memcpy(signs + begin, cfm_signs_row(&map->signs, at[0], at[1]) + at[2],
               (size_t)(end - begin));
    return meets || map->level_set->sign < 0;
}

static cfm_status find_inside(cfm_work *work, cfm_level_set *level_set)
{
    const cfm_grid *grid = &level_set->grid;
    const cfm_extent *extent = &solid_of(level_set)->extent;
    cfm_assert_dim(grid);
    node_map map = {level_set, .signs.shape = {1, 1, 1}};
    for (int k = 0; k < grid->dim; k++) {
        double last = grid->shape[k] - 1;
        double from = (extent->min[k] - grid->min[k]) / grid->spacing[k] - 1;
        double to = (extent->max[k] - grid->min[k]) / grid->spacing[k] + 1;
        map.low[k] = (int)cfm_min(cfm_max(from, 0), last);
        map.signs.shape[k] += (int)cfm_min(cfm_max(to, map.low[k]), last) - map.low[k];
    }
    map.signs.of = cfm_allocate(cfm_signs_count(&map.signs), 1);
    if (!map.signs.of)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, cfm_tile_count(map.signs.shape), 1, map_tiles, &map);
    cfm_status status =
        cfm_scan_inside(work, (cfm_scan){classify, &map, 0, cfm_grid_lines(grid)}, level_set);
    free(map.signs.of);
    return status;
}

/* ---- The table ---- */

static void warn(const cfm_level_set *level_set, const cfm_warning_subject *subject)
{
    const cfm_solid *solid = solid_of(level_set);
    if (solid->kind->warn)
        solid->kind->warn(solid, subject);
}

static void release(cfm_level_set *level_set)
{
    cfm_solid *solid = ((shape_level_set *)level_set)->solid;
    if (solid)
        solid->kind->release(solid);
    free(solid);
}

cfm_status cfm_shape_create_level_set(cfm_work *work, const cfm_level_set *common,
                                      cfm_level_set **level_set)
{
    static const cfm_level_set_kind kind = {evaluate, NULL, sides, warn, release};
    shape_level_set *own = cfm_level_set_allocate(common, &kind, sizeof *own);
    *level_set = (cfm_level_set *)own;
    if (!own)
        return cfm_fail_memory(work->error);
    cfm_status status = ((const cfm_shape *)common->field)->outline == CFM_OUTLINE_SPHERES
                            ? cfm_spheres_create(work, &own->base, &own->solid)
                            : cfm_facets_create(work, &own->base, &own->solid);
    return status ? status : find_inside(work, &own->base);
}
