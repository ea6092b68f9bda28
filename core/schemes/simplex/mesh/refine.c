/* Halves the boxes that need it, level by level and the neediest first, within a budget. */
#include "core/schemes/simplex/mesh/draft.h"
#include "core/schemes/simplex/mesh/survey.h"

#include <stdlib.h>

#define MOST_LEVELS(dim) ((dim) == 2 ? 12 : 8)

/* The vertices that refinement may add: a number that any job can afford, and a share of the nodes.
 * Cuts add as many again, and each costs several times what a node does. */
#define FREE_VERTICES(dim) ((dim) == 2 ? 3e4 : 5e4)
#define VERTICES_PER_NODE(dim) ((dim) == 2 ? 0.2 : 0.05)

/* Of what is left of the budget, what one level may spend. */
#define LEVEL_SHARE 0.5

/* Of the budget: the boxes that each level may search, which adds no vertices. */
#define SEARCH_SHARE 0.1

/* A box that is missed by less is not worth a warning, wherever it is. */
#define SLIGHT_MISS 0.03

static void list_parts(const cfm_grid *grid, const cfm_box *box, cfm_list *parts)
{
    for (int c = 0; c < cfm_corner_count(grid); c++) {
        cfm_box part = {{.size = box->flaw.size / 2}, box->cell, .scale = box->scale};
        for (int k = 0; k < grid->dim; k++)
            part.flaw.at[k] = box->flaw.at[k] + ((c >> k & 1) - 0.5) * part.flaw.size;
        part.hidden = box->hidden || box->unclear;
        cfm_list_append(parts, &part);
    }
}

static int neediest_first(const void *left, const void *right)
{
    const cfm_box *a = *(const cfm_box *const *)left;
    const cfm_box *b = *(const cfm_box *const *)right;
    return a->need != b->need ? (a->need < b->need) - (a->need > b->need) : (a > b) - (a < b);
}

static void leave(cfm_mesh *mesh, const cfm_box *box)
{
    if (box->flaw.miss > SLIGHT_MISS)
        cfm_list_append(&mesh->flaws, &box->flaw);
}

/* Lists the boxes of the next level, and returns what it spent. */
static double refine_level(cfm_draft *draft, const cfm_list *level, double allowance,
                           double searches, cfm_list *next)
{
    cfm_mesh *mesh = draft->mesh;
    cfm_box *boxes = level->items;
    cfm_list needy = CFM_LIST(cfm_box *);
    cfm_survey_boxes(draft->work->pool, mesh, boxes, level->count);
    for (const cfm_box *box = boxes; box < boxes + level->count; box++) {
        if (box->need > 1)
            cfm_list_append(&needy, &box);
        else if (box->unclear && searches-- > 0)
            list_parts(mesh->grid, box, next);
        else
            leave(mesh, box);
    }
    if (needy.count)
        qsort(needy.items, needy.count, needy.size, neediest_first);
    double spent = 0;
    for (size_t i = 0; i < needy.count; i++) {
        const cfm_box *box = ((const cfm_box **)needy.items)[i];
        if (spent < allowance) {
            spent += (double)cfm_draft_halve(draft, &box->flaw);
            list_parts(mesh->grid, box, next);
        } else {
            leave(mesh, box);
        }
    }
    draft->failed |= needy.failed;
    free(needy.items);
    return spent;
}

static void list_cells(const cfm_mesh *mesh, cfm_list *boxes)
{
    const cfm_subset *cells = &mesh->touches.cells;
    cfm_box *box = cfm_list_extend(boxes, cells->count);
    for (uint32_t i = 0; box && i < cells->count; i++, box++) {
        *box = (cfm_box){{.size = 1}, i, .scale = cfm_grid_largest_spacing(mesh->grid)};
        cfm_node_at(mesh->grid, cells->members[i], box->flaw.at);
        for (int k = 0; k < mesh->grid->dim; k++)
            box->flaw.at[k] += 0.5;
    }
}

cfm_status cfm_draft_refine(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    int dim = mesh->grid->dim;
    size_t nodes = cfm_grid_nodes(mesh->grid);
    cfm_status status =
        cfm_draft_claim(draft, 2.0 * sizeof(cfm_box) * (double)mesh->touches.cells.count);
    if (status)
        return status;
    if (!cfm_subset_start(&mesh->cells, nodes))
        return cfm_fail_memory(draft->work->error);
    for (size_t w = 0; w < mesh->cells.words; w++)
        mesh->cells.bits[w] = mesh->touches.cells.bits[w];
    double budget = FREE_VERTICES(dim) + VERTICES_PER_NODE(dim) * (double)nodes;
    double searches = SEARCH_SHARE * budget;
    cfm_draft_refine_walls(draft, budget);
    cfm_list level = CFM_LIST(cfm_box);
    list_cells(mesh, &level);
    for (int depth = 0; level.count && !level.failed && !status; depth++) {
        cfm_list next = CFM_LIST(cfm_box);
        bool last = depth == MOST_LEVELS(dim);
        budget -= refine_level(draft, &level, last ? 0 : LEVEL_SHARE * budget, last ? 0 : searches,
                               &next);
        free(level.items);
        level = next;
        status = cfm_work_report(draft->work, "mesh", 0.02);
    }
    free(level.items);
    draft->failed |= level.failed || draft->centres.failed || draft->centre_numbers.failed ||
                     mesh->flaws.failed || !cfm_subset_close(&mesh->cells);
    return status;
}
