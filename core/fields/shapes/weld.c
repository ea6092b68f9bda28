/* Vertices are kept in a hash table, by the small cube that each lies in. */
#include "core/fields/shapes/weld.h"

#include "core/fields/shapes/tree.h"
#include "core/support/memory.h"

#include <float.h>
#include <stdlib.h>

/* A cube's side, in welding distances. Most points are then too far from its faces to need a look
 * into the next. */
#define CUBE 16.0

/* Of a cube: keeps round coordinates away from its faces. */
#define SHIFT 0.382

typedef struct {
    const double (*points)[3];
    double origin[3], distance;
    uint32_t *slots; /* 1 + a point's number, or 0 */
    size_t mask;
} table;

static uint64_t cube_along(const table *t, int axis, double x)
{
    return (uint64_t)((x - t->origin[axis]) / (CUBE * t->distance) + SHIFT);
}

/* The slot of a vertex of the cube that x is the same as, or else the free slot for x. */
static uint32_t *look_up(const table *t, const uint64_t cube[3], const double x[3])
{
    const uint64_t golden = 0x9e3779b97f4a7c15U;
    uint64_t mixed = 0;
    for (int k = 0; k < 3; k++)
        mixed = ((mixed ^ (mixed >> 32)) + cube[k]) * golden;
    for (size_t at = mixed >> 32;; at++) {
        uint32_t *slot = &t->slots[at & t->mask];
        if (!*slot || cfm_squared_distance(t->points[*slot - 1], x) <= t->distance * t->distance)
            return slot;
    }
}

static uint32_t find_or_add(const table *t, uint32_t number)
{
    const double *x = t->points[number];
    uint64_t own[3];
    for (int k = 0; k < 3; k++)
        own[k] = cube_along(t, k, x[k]);
    uint32_t *home = look_up(t, own, x);
    if (*home)
        return *home - 1;
    uint64_t low[3];
    uint64_t high[3];
    for (int k = 0; k < 3; k++) {
        low[k] = cube_along(t, k, x[k] - t->distance);
        high[k] = cube_along(t, k, x[k] + t->distance);
    }
    for (uint64_t i = low[0]; i <= high[0]; i++)
        for (uint64_t j = low[1]; j <= high[1]; j++)
            for (uint64_t k = low[2]; k <= high[2]; k++) {
                const uint32_t *slot = look_up(t, (uint64_t[3]){i, j, k}, x);
                if (*slot)
                    return *slot - 1;
            }
    *home = number + 1;
    return number;
}

bool cfm_weld(const double (*points)[3], size_t count, uint32_t *first)
{
    cfm_extent box = cfm_extent_empty();
    for (size_t i = 0; i < count; i++)
        cfm_extent_include(&box, points[i]);
    table t = {points,
               {box.min[0], box.min[1], box.min[2]},
               cfm_max(CFM_WELD_DISTANCE * cfm_extent_size(&box), DBL_MIN),
               NULL,
               1};
    while (t.mask < count + count / 4)
        t.mask = 2 * t.mask + 1;
    t.slots = cfm_allocate_zeros(t.mask + 1, sizeof *t.slots);
    if (!t.slots)
        return false;
    for (size_t i = 0; i < count; i++)
        first[i] = find_or_add(&t, (uint32_t)i);
    free(t.slots);
    return true;
}
