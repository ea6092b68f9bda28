/* The shape of one element. It is worked out for every corner of each, so it is kept inline. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_ELEMENT_H
#define CFM_SCHEMES_SIMPLEX_MESH_ELEMENT_H

#include "core/schemes/simplex/mesh/mesh.h"
#include "core/support/simd.h"

/* In cells. Rounding decides the height of a flatter element, and may make it 0. */
#define CFM_FLATTEST 1e-9

/* The fourth lane of each vector is 0. */
typedef struct {
    cfm_quad gradients[4]; /* of the basis functions */
    cfm_quad centre;       /* in cells */
    double volume;         /* without any revolution */
} cfm_element_shape;

CFM_INLINE double cfm_quad_dot(const cfm_quad *a, const cfm_quad *b)
{
    cfm_quad product = *a * *b;
    return product[0] + product[1] + product[2];
}

CFM_INLINE void cfm_quad_cross(const cfm_quad *a, const cfm_quad *b, cfm_quad *out)
{
    cfm_quad turned = *a * CFM_SHUFFLE(*b, *b, 1, 2, 0, 3) - *b * CFM_SHUFFLE(*a, *a, 1, 2, 0, 3);
    *out = CFM_SHUFFLE(turned, turned, 1, 2, 0, 3);
}

CFM_INLINE void cfm_element_corner(const cfm_mesh *mesh, uint32_t slot, cfm_quad *corner)
{
    const double *at = cfm_slot_at(mesh, slot);
    *corner = (cfm_quad){at[0], at[1], at[2], 0};
}

/* What turns a gradient in cells into one in the job's units. */
CFM_INLINE void cfm_inverse_spacing(const cfm_grid *grid, cfm_quad *inverse)
{
    *inverse = (cfm_quad){1 / grid->spacing[0], 1 / grid->spacing[1],
                          grid->dim == 3 ? 1 / grid->spacing[2] : 0, 0};
}

/* A triangle is taken as the base of a right prism. */
CFM_INLINE void cfm_element_measure(const cfm_mesh *mesh, const cfm_quad *inverse_spacing,
                                    const cfm_element *element, cfm_element_shape *shape)
{
    bool solid = mesh->grid->dim == 3;
    cfm_quad origin;
    cfm_quad edges[3] = {[2] = {0, 0, 1, 0}};
    cfm_element_corner(mesh, element->slots[0], &origin);
    cfm_element_corner(mesh, element->slots[1], &edges[0]);
    cfm_element_corner(mesh, element->slots[2], &edges[1]);
    edges[0] -= origin;
    edges[1] -= origin;
    shape->centre = origin + (edges[0] + edges[1]) * (1. / 3);
    if (solid) {
        cfm_element_corner(mesh, element->slots[3], &edges[2]);
        edges[2] -= origin;
        shape->centre = origin + (edges[0] + edges[1] + edges[2]) * (1. / 4);
    }
    cfm_quad normals[3];
    cfm_quad_cross(&edges[1], &edges[2], &normals[0]);
    cfm_quad_cross(&edges[2], &edges[0], &normals[1]);
    cfm_quad_cross(&edges[0], &edges[1], &normals[2]);
    double determinant = cfm_quad_dot(&edges[0], &normals[0]);
    if (fabs(determinant) < CFM_FLATTEST) {
        cfm_quad squares =
            normals[0] * normals[0] + normals[1] * normals[1] + normals[2] * normals[2];
        double least = CFM_FLATTEST * sqrt(squares[0] + squares[1] + squares[2]);
        determinant = fabs(determinant) > least ? determinant : least > 0 ? least : CFM_FLATTEST;
    }
    cfm_quad scale = *inverse_spacing * (1 / determinant);
    shape->gradients[1] = normals[0] * scale;
    shape->gradients[2] = normals[1] * scale;
    shape->gradients[3] = normals[2] * scale;
    shape->gradients[0] = -(shape->gradients[1] + shape->gradients[2] + shape->gradients[3]);
    shape->volume = fabs(determinant) * cfm_cell_volume(mesh->grid) * (solid ? 1. / 6 : 1. / 2);
}

#endif
