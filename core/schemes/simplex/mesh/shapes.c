/* The sizes and directions of single cells, elements and faces. */
#include "core/schemes/simplex/mesh/draft.h"

/* In cells. Rounding decides the height of a flatter element, and may make it 0. */
#define FLATTEST 1e-9

unsigned cfm_plain_cells_around(const cfm_mesh *mesh, const int index[3])
{
    const cfm_grid *grid = mesh->grid;
    unsigned plain = cfm_cells_around(grid, index);
    size_t node = cfm_grid_node(grid, index);
    for (int c = 0; cfm_subset_holds(&mesh->nodes, node) && c < cfm_corner_count(grid); c++)
        if (plain >> c & 1 && cfm_subset_holds(&mesh->cells, node - cfm_corner_offset(grid, c)))
            plain &= ~(1U << c);
    return plain;
}

double cfm_element_gradients(const cfm_mesh *mesh, const cfm_element *element,
                             double gradients[4][3])
{
    const cfm_grid *grid = mesh->grid;
    double edges[3][3] = {[2] = {0, 0, 1}};
    const double *origin = cfm_slot_at(mesh, element->slots[0]);
    for (int i = 0; i < grid->dim; i++) {
        const double *corner = cfm_slot_at(mesh, element->slots[i + 1]);
        for (int k = 0; k < 3; k++)
            edges[i][k] = corner[k] - origin[k];
    }
    cfm_cross(edges[1], edges[2], gradients[1]);
    cfm_cross(edges[2], edges[0], gradients[2]);
    cfm_cross(edges[0], edges[1], gradients[3]);
    double determinant = cfm_dot(edges[0], gradients[1]);
    double widest = 0;
    for (int i = 1; i <= grid->dim; i++)
        widest = cfm_max(cfm_dot(gradients[i], gradients[i]), widest);
    if (determinant * determinant <= FLATTEST * FLATTEST * widest)
        determinant = widest > 0 ? FLATTEST * sqrt(widest) : FLATTEST;
    for (int k = 0; k < 3; k++) {
        double scale = k < grid->dim ? 1 / (determinant * grid->spacing[k]) : 0;
        for (int i = 1; i < 4; i++)
            gradients[i][k] *= scale;
        gradients[0][k] = -(gradients[1][k] + gradients[2][k] + gradients[3][k]);
    }
    return fabs(determinant) * cfm_cell_volume(grid) * (grid->dim == 2 ? 1. / 2 : 1. / 6);
}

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
