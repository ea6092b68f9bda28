/* The balance of flux in each voxel, as a row of a network and its load. */
#ifndef CFM_SCHEMES_VOXEL_BALANCE_H
#define CFM_SCHEMES_VOXEL_BALANCE_H

#include "core/linear/network.h"
#include "core/schemes/voxel/walls.h"

enum { CFM_VOXEL_FACES = 6 };

/* A link for each face. Those to an insulator or a wall have a weight of 0. */
CFM_INLINE void cfm_voxel_row(const cfm_image *image, const cfm_voxel_walls *walls,
                              const cfm_voxel *voxel, bool inner, cfm_link links[CFM_VOXEL_FACES],
                              double *ground)
{
    *ground = image->reactions ? image->reactions[voxel->unknown] : 0;
#pragma GCC unroll 6
    for (int face = 0; face < CFM_VOXEL_FACES; face++) {
        int axis = 2 - face / 2;
        int side = face % 2;
        links[face] = (cfm_link){(uint32_t)voxel->unknown, 0};
        if (axis >= image->grid.dim)
            continue;
        double area = cfm_image_area(image, voxel->index, axis, side);
        const cfm_wall_slope *wall =
            inner ? NULL : cfm_wall_beside(image, walls, voxel->index, axis, side);
        size_t other = cfm_image_across(image, voxel, axis, side, inner);
        if (wall)
            *ground += area / cfm_image_resistivity(image, voxel->node, axis) * wall->leak;
        else
            links[face] = (cfm_link){(uint32_t)cfm_image_unknown(image, other),
                                     area * cfm_image_transfer(image, voxel->node, other, axis)};
    }
}

/* The error in u to iterate to, as in cfm_network_goal. */
double cfm_voxel_tolerance(const cfm_problem *problem);

/* What the sources of work->problem, the walls and the seams drive into each unknown. */
cfm_status cfm_voxel_loads(cfm_work *work, const cfm_image *image, const cfm_voxel_walls *walls,
                           double *loads);

typedef struct {
    double volume, sum, size; /* the last two of some values, and of their magnitudes */
    size_t first;             /* unknown */
} cfm_part_sums;

typedef struct cfm_floating_parts {
    uint32_t *of_unknown; /* as cfm_network_find_floating gives them */
    size_t count;
    /* If not NULL, adds what each part has beyond this image, which is a piece of a larger one. */
    void (*complete)(const struct cfm_floating_parts *parts, cfm_part_sums *sums);
} cfm_floating_parts;

/* Takes from the loads of each part the constant source that leaves them summing to 0, and warns if
 * that is more than quadrature explains. */
cfm_status cfm_floating_balance(cfm_work *work, const cfm_image *image,
                                const cfm_floating_parts *parts, double *loads);

/* Gives each part a mean of 0. */
cfm_status cfm_floating_centre(cfm_work *work, const cfm_image *image,
                               const cfm_floating_parts *parts, double *x);

#endif
