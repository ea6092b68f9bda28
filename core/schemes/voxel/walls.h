/* A wall lies half a voxel from the outer centres. With d that distance, the condition
 * a u + b du/dn = g and a straight line through the half voxel give
 *
 *   du/dn  =  (g - a u_centre) / (a d + b)  =  drive - leak u_centre. */
#ifndef CFM_SCHEMES_VOXEL_WALLS_H
#define CFM_SCHEMES_VOXEL_WALLS_H

#include "core/schemes/voxel/image.h"

typedef struct {
    double drive, leak;
} cfm_wall_slope;

typedef struct {
    cfm_wall_slope *faces[3][2]; /* for each voxel on them; NULL where they are periodic */
    double seam_jumps[3];        /* how much u gains over a period */
} cfm_voxel_walls;

/* From work->problem, into walls of zeros. It claims their memory; release them after failure too.
 */
cfm_status cfm_voxel_walls_read(cfm_work *work, const cfm_image *image, cfm_voxel_walls *walls);
void cfm_voxel_walls_release(cfm_voxel_walls *walls);

static inline size_t cfm_face_size(const cfm_image *image, int axis)
{
    return cfm_grid_nodes(&image->grid) / (size_t)image->grid.shape[axis];
}

/* Item `place` of a face. Its unknown is not set. */
cfm_voxel cfm_face_voxel(const cfm_image *image, int axis, int side, size_t place);

/* The middle of a voxel's face. */
void cfm_face_point(const cfm_image *image, const int index[3], int axis, int side,
                    double point[3]);

/* NULL unless that face of the voxel is a wall. */
CFM_INLINE const cfm_wall_slope *cfm_wall_beside(const cfm_image *image,
                                                 const cfm_voxel_walls *walls, const int index[3],
                                                 int axis, int side)
{
    if (!cfm_image_at_face(image, index, axis, side) || !walls->faces[axis][side])
        return NULL;
    int slow = axis == 0 ? 1 : 0;
    int fast = axis == 2 ? 1 : 2;
    return walls->faces[axis][side] + (size_t)index[slow] * (size_t)image->grid.shape[fast] +
           (size_t)index[fast];
}

#endif
