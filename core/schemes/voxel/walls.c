#include "core/schemes/voxel/walls.h"

#include "core/problem/coefficients.h"
#include "core/support/memory.h"

#include <stdlib.h>

cfm_voxel cfm_face_voxel(const cfm_image *image, int axis, int side, size_t place)
{
    int slow = axis == 0 ? 1 : 0;
    int fast = axis == 2 ? 1 : 2;
    cfm_voxel voxel = {0};
    voxel.index[axis] = side ? image->grid.shape[axis] - 1 : 0;
    voxel.index[slow] = (int)(place / (size_t)image->grid.shape[fast]);
    voxel.index[fast] = (int)(place % (size_t)image->grid.shape[fast]);
    voxel.node = cfm_grid_node(&image->grid, voxel.index);
    return voxel;
}

void cfm_face_point(const cfm_image *image, const int index[3], int axis, int side, double point[3])
{
    cfm_grid_point(&image->grid, index, point);
    point[axis] += (side - 0.5) * image->grid.spacing[axis];
}

/* A condition beside an insulator is not read, so it need have no value. */
static cfm_status read_batch(cfm_work *work, const cfm_image *image, int axis, int side,
                             size_t first, cfm_wall_slope *slopes)
{
    size_t left = cfm_face_size(image, axis) - first;
    cfm_points points;
    cfm_wall_condition conditions[CFM_BATCH];
    bool conducts[CFM_BATCH];
    points.count = left < CFM_BATCH ? (int)left : CFM_BATCH;
    for (int i = 0; i < points.count; i++) {
        double point[3];
        cfm_voxel voxel = cfm_face_voxel(image, axis, side, first + (size_t)i);
        cfm_face_point(image, voxel.index, axis, side, point);
        conducts[i] = cfm_image_conducts(image, voxel.node);
        points.kappa[i] = 0;
        for (int k = 0; k < 3; k++) {
            points.x[k][i] = point[k];
            points.normal[k][i] = k == axis ? 2 * side - 1 : 0;
        }
    }
    cfm_wall_read(work->problem, &work->problem->walls[axis][side], &points, conditions);
    for (int i = 0; i < points.count; i++) {
        const cfm_wall_condition *condition = &conditions[i];
        if (!conducts[i])
            continue;
        cfm_status status = cfm_wall_condition_check(
            work->problem, condition, (double[3]){points.x[0][i], points.x[1][i], points.x[2][i]},
            work->error);
        if (status)
            return status;
        double divisor = condition->value * image->grid.spacing[axis] / 2 + condition->slope;
        slopes[first + (size_t)i] =
            (cfm_wall_slope){condition->datum / divisor, condition->value / divisor};
    }
    return CFM_OK;
}

cfm_status cfm_voxel_walls_read(cfm_work *work, const cfm_image *image, cfm_voxel_walls *walls)
{
    const cfm_problem *problem = work->problem;
    cfm_status status = CFM_OK;
    for (int face = 0; face < 2 * image->grid.dim && !status; face++) {
        int axis = face / 2;
        size_t size = cfm_face_size(image, axis);
        if (problem->walls[axis][0].kind == CFM_WALL_PERIODIC) {
            walls->seam_jumps[axis] =
                problem->mean_gradient[axis] * image->grid.shape[axis] * image->grid.spacing[axis];
            continue;
        }
        status = cfm_work_claim(work, sizeof(cfm_wall_slope) * (double)size);
        if (status)
            return status;
        cfm_wall_slope *slopes = cfm_allocate_zeros(size, sizeof *slopes);
        walls->faces[axis][face % 2] = slopes;
        if (!slopes)
            return cfm_fail_memory(work->error);
        for (size_t first = 0; first < size && !status; first += CFM_BATCH)
            status = read_batch(work, image, axis, face % 2, first, slopes);
    }
    return status;
}

void cfm_voxel_walls_release(cfm_voxel_walls *walls)
{
    for (int face = 0; face < 6; face++)
        free(walls->faces[face / 2][face % 2]);
}
