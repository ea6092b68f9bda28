/* An image as finite volumes: which voxels conduct, and how well.
 *
 * Two voxels conduct through their shared face as two half voxels in series, which is the harmonic
 * mean of their betas. Those that conduct are the unknowns, numbered in the order of the nodes. */
#ifndef CFM_SCHEMES_VOXEL_IMAGE_H
#define CFM_SCHEMES_VOXEL_IMAGE_H

#include "core/schemes/scheme.h"
#include "core/support/simd.h"

typedef struct {
    cfm_prepared base;
    cfm_grid grid;
    bool axisymmetric;
    size_t strides[3];
    double areas[3]; /* of a face across each axis, but for the 2 pi r of a ring */
    const uint16_t *regions;

    /* 1 / beta along each axis: by region, or by node if any beta varies. The axes share one array
     * unless some beta is a tensor. */
    double *resistivities[3];
    bool by_node;
    double contrast; /* of the betas above 0 */

    size_t unknowns;
    uint64_t *conducts; /* a bit for each node, and a set one after the last */
    size_t *before;     /* how many unknowns come before each of those words */
    double *reactions;  /* by unknown, times its volume; NULL if there are none */
} cfm_image;

/* One that conducts. */
typedef struct {
    size_t unknown, node;
    int index[3];
} cfm_voxel;

/* How many unknowns make a task. */
enum { CFM_VOXEL_GRAIN = 1 << 14 };

/* Fills an image of zeros. Release it after failure too. */
cfm_status cfm_image_build(cfm_work *work, const cfm_geometry *geometry, cfm_image *image);
void cfm_image_release(cfm_image *image);

/* Each unknown's volume times its region's source, or else its reaction. */
cfm_status cfm_image_integrate_field(cfm_work *work, const cfm_image *image, bool source,
                                     double *integrals);

cfm_voxel cfm_image_seek(const cfm_image *image, size_t unknown);

CFM_INLINE void cfm_image_advance(const cfm_image *image, cfm_voxel *voxel)
{
    size_t node = voxel->node + 1;
    uint64_t bits = image->conducts[node / 64] >> node % 64;
    while (!bits) {
        node = (node | 63) + 1;
        bits = image->conducts[node / 64];
    }
    node += (size_t)__builtin_ctzll(bits);
    int last = image->grid.dim - 1;
    size_t position = (size_t)voxel->index[last] + node - voxel->node;
    if (position < (size_t)image->grid.shape[last])
        voxel->index[last] = (int)position;
    else
        cfm_grid_index(&image->grid, node, voxel->index);
    voxel->node = node;
    voxel->unknown++;
}

CFM_INLINE bool cfm_image_conducts(const cfm_image *image, size_t node)
{
    return image->conducts[node / 64] >> node % 64 & 1;
}

/* How many unknowns come before a node, which is its own number if it conducts. */
CFM_INLINE size_t cfm_image_unknown(const cfm_image *image, size_t node)
{
    uint64_t earlier = image->conducts[node / 64] & (((uint64_t)1 << node % 64) - 1);
    return image->before[node / 64] + (size_t)__builtin_popcountll(earlier);
}

/* Infinite for an insulator. */
CFM_INLINE double cfm_image_resistivity(const cfm_image *image, size_t node, int axis)
{
    return image->resistivities[axis][image->by_node ? node : image->regions[node]];
}

/* 2 pi r at a place along x, counted in voxels from the first centre; or 1. */
CFM_INLINE double cfm_image_ring(const cfm_image *image, double place)
{
    return image->axisymmetric
               ? 2 * M_PI * cfm_max(image->grid.min[0] + place * image->grid.spacing[0], 0)
               : 1;
}

CFM_INLINE double cfm_image_area(const cfm_image *image, const int index[3], int axis, int side)
{
    return image->areas[axis] * cfm_image_ring(image, index[0] + (axis ? 0 : side - 0.5));
}

CFM_INLINE double cfm_image_volume(const cfm_image *image, const int index[3])
{
    return image->areas[0] * image->grid.spacing[0] * cfm_image_ring(image, index[0]);
}

CFM_INLINE bool cfm_image_at_face(const cfm_image *image, const int index[3], int axis, int side)
{
    return index[axis] == (side ? image->grid.shape[axis] - 1 : 0);
}

/* Whether it touches no face of the box. Hot loops pass that on as a constant, `inner`. */
CFM_INLINE bool cfm_image_is_inner(const cfm_image *image, const int index[3])
{
    bool inner = true;
    for (int k = 0; k < image->grid.dim; k++)
        inner &= index[k] > 0 && index[k] < image->grid.shape[k] - 1;
    return inner;
}

/* The node across a face. At a face of the box it is the one at the opposite face. */
CFM_INLINE size_t cfm_image_across(const cfm_image *image, const cfm_voxel *voxel, int axis,
                                   int side, bool inner)
{
    bool wraps = !inner && cfm_image_at_face(image, voxel->index, axis, side);
    ptrdiff_t steps = wraps ? 1 - image->grid.shape[axis] : 1;
    return voxel->node + (size_t)(side ? steps : -steps) * image->strides[axis];
}

/* The flux density for a unit difference in u between two nodes that share a face. */
CFM_INLINE double cfm_image_transfer(const cfm_image *image, size_t a, size_t b, int axis)
{
    return 2 / (image->grid.spacing[axis] *
                (cfm_image_resistivity(image, a, axis) + cfm_image_resistivity(image, b, axis)));
}

#endif
