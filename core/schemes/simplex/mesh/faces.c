/* The sizes and directions of single faces. */
#include "core/schemes/simplex/mesh/draft.h"

void cfm_face_normal(const cfm_mesh *mesh, const uint32_t *vertices, double normal[3])
{
    double edges[2][3] = {[1] = {0, 0, 2}};
    for (int i = 1; i < mesh->grid->dim; i++)
        cfm_lattice_vector(mesh->grid, cfm_vertex_at(mesh, vertices[0]),
                           cfm_vertex_at(mesh, vertices[i]), edges[i - 1]);
    cfm_cross(edges[0], edges[1], normal);
    for (int k = 0; k < 3; k++)
        normal[k] /= 2;
}

/* The integral of r times a basis function is the share of the area times r at this mean. */
void cfm_face_shares(const cfm_mesh *mesh, const uint32_t *vertices, double area, double *shares)
{
    int dim = mesh->grid->dim;
    double sum = 0;
    for (int i = 0; i < dim; i++)
        sum += cfm_vertex_at(mesh, vertices[i])[0];
    for (int i = 0; i < dim; i++)
        shares[i] =
            area / dim *
            cfm_mesh_revolution(mesh, (sum + cfm_vertex_at(mesh, vertices[i])[0]) / (dim + 1));
}
