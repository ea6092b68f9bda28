/* The band's Kuhn simplices, bisected by Maubach's rule wherever refinement chose a centre. */
#include "core/schemes/simplex/mesh/draft.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Around the centre of an edge, which has the most. */
enum { SIMPLICES_PER_CENTRE = 8 };

/* Bisects the edge from vertex 0 to vertex `tag`. */
static void bisect(const cfm_draft *draft, cfm_simplex simplex, int tag, cfm_list *out)
{
    const cfm_mesh *mesh = draft->mesh;
    double middle[3];
    for (int k = 0; k < 3; k++)
        middle[k] = (cfm_vertex_at(mesh, simplex.vertices[0])[k] +
                     cfm_vertex_at(mesh, simplex.vertices[tag])[k]) /
                    2;
    uint32_t centre = cfm_map_find(&draft->centre_numbers, cfm_point_key(middle));
    if (centre == CFM_NONE) {
        cfm_list_append(out, &simplex);
        return;
    }
    cfm_simplex other = simplex;
    for (int i = 0; i < tag; i++)
        other.vertices[i] = simplex.vertices[i + 1];
    simplex.vertices[tag] = other.vertices[tag] = (uint32_t)mesh->nodes.count + centre;
    int next = tag > 1 ? tag - 1 : mesh->grid->dim;
    bisect(draft, simplex, next, out);
    bisect(draft, other, next, out);
}

static void fill_cells(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    cfm_draft *draft = shared;
    const cfm_mesh *mesh = draft->mesh;
    const cfm_grid *grid = mesh->grid;
    for (size_t cell = begin; cell < end; cell++) {
        uint32_t corners[8];
        for (int c = 0; c < cfm_corner_count(grid); c++)
            corners[c] = cfm_subset_rank(&mesh->nodes,
                                         mesh->cells.members[cell] + cfm_corner_offset(grid, c));
        cfm_list made = CFM_LIST(cfm_simplex);
        for (int s = 0; s < cfm_kuhn_count(grid); s++) {
            cfm_simplex simplex = {0};
            for (int i = 0; i < 4; i++)
                simplex.vertices[i] = corners[cfm_kuhn_corner(grid, s, i)];
            bisect(draft, simplex, grid->dim, &made);
        }
        draft->cells[cell] = (cfm_draft_cell){made.items, made.count};
        if (made.failed)
            draft->failed = true;
    }
}

/* Adds a node, and all that are the same point. */
static void add_node(cfm_mesh *mesh, size_t node)
{
    const cfm_grid *grid = mesh->grid;
    if (cfm_subset_holds(&mesh->nodes, node))
        return;
    cfm_subset_add(&mesh->nodes, node);
    for (int k = 0; k < grid->dim; k++) {
        if (!grid->periodic[k])
            continue;
        size_t last = (size_t)grid->shape[k] - 1;
        size_t index = node / cfm_axis_stride(grid, k) % (last + 1);
        if (index == 0 || index == last)
            add_node(mesh, node + (last - 2 * index) * cfm_axis_stride(grid, k));
    }
}

static bool list_vertices(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    if (!cfm_subset_start(&mesh->nodes, cfm_grid_nodes(mesh->grid)))
        return false;
    for (size_t cell = 0; cell < mesh->cells.count; cell++)
        for (int c = 0; c < cfm_corner_count(mesh->grid); c++)
            add_node(mesh, mesh->cells.members[cell] + cfm_corner_offset(mesh->grid, c));
    if (!cfm_subset_close(&mesh->nodes))
        return false;
    double(*at)[3] = cfm_list_extend(&mesh->vertices, mesh->nodes.count + draft->centres.count);
    for (size_t i = 0; at && i < mesh->nodes.count; i++)
        cfm_node_at(mesh->grid, mesh->nodes.members[i], at[i]);
    if (at && draft->centres.count)
        memcpy(at + mesh->nodes.count, draft->centres.items, draft->centres.count * sizeof *at);
    return at;
}

cfm_status cfm_draft_bisect(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    double simplices = (double)mesh->cells.count * cfm_kuhn_count(mesh->grid) +
                       SIMPLICES_PER_CENTRE * (double)draft->centres.count;
    cfm_status status = cfm_draft_claim(draft, 2 * sizeof(cfm_simplex) * simplices);
    if (status)
        return status;
    draft->cells = cfm_allocate_zeros(mesh->cells.count, sizeof *draft->cells);
    if (!draft->cells || !list_vertices(draft))
        return cfm_fail_memory(draft->work->error);
    cfm_pool_run(draft->work->pool, mesh->cells.count, 64, fill_cells, draft);
    return CFM_OK;
}
