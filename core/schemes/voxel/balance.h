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

/* What the sources of work->problem, the walls and the seams drive into each unknown. */
cfm_status cfm_voxel_loads(cfm_work *work, const cfm_image *image, const cfm_voxel_walls *walls,
                           double *loads);

/* Takes from the loads of each floating part the constant source that leaves them summing to 0,
 * and warns if that is more than quadrature explains. `parts` is as cfm_network_find_floating gives
 * it. */
cfm_status cfm_floating_balance(cfm_work *work, const cfm_image *image, const uint32_t *parts,
                                size_t count, double *loads);

/* Gives each floating part a mean of 0. */
cfm_status cfm_floating_centre(cfm_work *work, const cfm_image *image, const uint32_t *parts,
                               size_t count, double *x);

#endif
