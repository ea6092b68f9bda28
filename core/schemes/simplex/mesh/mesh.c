#include "core/schemes/simplex/mesh/mesh.h"

#include <stdlib.h>

void cfm_mesh_release(cfm_mesh *mesh)
{
    free(mesh->zones.items);
    cfm_subset_release(&mesh->touches.cells);
    free(mesh->touches.first);
    free(mesh->touches.interfaces);
    cfm_subset_release(&mesh->cells);
    cfm_subset_release(&mesh->nodes);
    free(mesh->vertices.items);
    free(mesh->slots.items);
    free(mesh->first_element);
    free(mesh->elements);
    free(mesh->joints.items);
    free(mesh->facets.items);
    free(mesh->contacts.items);
    free(mesh->flaws.items);
}

cfm_sides cfm_joint_sides(const cfm_mesh *mesh, const cfm_joint *joint)
{
    const cfm_zone *outer =
        &mesh->zones.items[cfm_mesh_slot(mesh, joint->slots[CFM_OUTSIDE])->zone];
    const cfm_zone *inner = &mesh->zones.items[cfm_mesh_slot(mesh, joint->slots[CFM_INSIDE])->zone];
    return (cfm_sides){inner->interface,
                       mesh->geometry->level_sets[inner->interface],
                       {outer->region, inner->region},
                       {&outer->material, &inner->material}};
}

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
