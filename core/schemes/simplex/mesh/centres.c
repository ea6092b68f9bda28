/* Bisection of Kuhn simplices adds the centre of a box, then those of its faces, then those of its
 * edges, and then starts on the boxes of half the size. So a refinement is just a set of centres,
 * and the mesh conforms if each comes with those that must be added before it. */
#include "core/schemes/simplex/mesh/draft.h"

static void add_centre(cfm_draft *draft, const double at[3])
{
    const cfm_grid *grid = draft->mesh->grid;
    for (int images = 0; images < cfm_corner_count(grid); images++) {
        double image[3] = {at[0], at[1], at[2]};
        bool exists = true;
        for (int k = 0; k < grid->dim; k++)
            if (images >> k & 1) {
                exists = exists && grid->periodic[k] && at[k] == 0;
                image[k] = grid->shape[k] - 1;
            }
        if (!exists)
            continue;
        cfm_map_add(&draft->centre_numbers, cfm_point_key(image), (uint32_t)draft->centres.count);
        cfm_list_append(&draft->centres, image);
    }
}

/* Adds the centre of an edge, a face or a box whose side is twice `half`, after all that it needs.
 */
static void require(cfm_draft *draft, const double centre[3], double half)
{
    const cfm_grid *grid = draft->mesh->grid;
    int dim = grid->dim == 2 ? 2 : 3;
    double at[3];
    for (int k = 0; k < 3; k++) {
        double cells = grid->shape[k] - 1;
        at[k] = grid->periodic[k] ? centre[k] - cells * floor(centre[k] / cells) : centre[k];
        if (at[k] < 0 || at[k] > cells)
            return;
    }
    if (draft->centre_numbers.failed ||
        cfm_map_find(&draft->centre_numbers, cfm_point_key(at)) != CFM_NONE)
        return;
    add_centre(draft, at);
    bool of_box = true;
    for (int k = 0; k < dim; k++) {
        if ((int64_t)(at[k] / half) & 1)
            continue;
        of_box = false;
        for (int way = -1; way <= 1; way += 2) {
            double larger[3] = {at[0], at[1], at[2]};
            larger[k] += way * half;
            require(draft, larger, half);
        }
    }
    if (of_box && half == 0.5)
        cfm_subset_add(&draft->mesh->cells,
                       cfm_grid_node(grid, (int[3]){(int)at[0], (int)at[1], (int)at[2]}));
    /* A smaller box is made by the edges of its parent that meet at its outer corner. */
    for (int k = 0; of_box && half < 0.5 && k < dim; k++) {
        double edge[3] = {0};
        for (int j = 0; j < dim; j++) {
            double middle = (4 * floor(at[j] / (4 * half)) + 2) * half;
            edge[j] = j == k ? middle : 2 * at[j] - middle;
        }
        require(draft, edge, 2 * half);
    }
}

/* In 2-D, where that costs little, the boxes around it are halved too. The mesh then coarsens
 * slowly enough for the field of a corner or a speck. */
size_t cfm_draft_halve(cfm_draft *draft, const cfm_flaw *box)
{
    size_t before = draft->centres.count;
    int dim = draft->mesh->grid->dim;
    int reach = dim == 2 ? 3 : 1; /* in half sides */
    int deep = dim == 2 ? 0 : 1;
    for (int a = -reach; a <= reach; a++)
        for (int b = -reach; b <= reach; b++)
            for (int c = -deep; c <= deep; c++) {
                double half = box->size / 2;
                double at[3] = {box->at[0] + a * half, box->at[1] + b * half,
                                box->at[2] + c * half};
                bool of_edge = (a & 1) + (b & 1) + (c & 1) == dim - 1;
                if (of_edge)
                    require(draft, at, half);
            }
    /* Its parts are surveyed even if a neighbour has halved it already. */
    size_t least = (size_t)cfm_corner_count(draft->mesh->grid);
    return draft->centres.count > before + least ? draft->centres.count - before : least;
}
