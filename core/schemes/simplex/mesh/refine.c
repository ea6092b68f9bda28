/* Halves the boxes that need it, level by level and the neediest first, within a budget. */
#include "core/schemes/simplex/mesh/draft.h"
#include "core/schemes/simplex/mesh/survey.h"

#include <stdlib.h>

#define MOST_LEVELS(dim) ((dim) == 2 ? 12 : 8)

/* The vertices that refinement may add: a number that any job can afford, and a share of the nodes.
 * Cuts add as many again, and each costs several times what a node does. */
#define FREE_VERTICES(dim) ((dim) == 2 ? 3e4 : 5e4)
#define VERTICES_PER_NODE(dim) ((dim) == 2 ? 0.2 : 0.05)

/* As measured along corners. */
#define VERTICES_PER_BOX(dim) ((dim) == 2 ? 8 : 20)

/* Of that share, what bends may spend. A cube's capacitance gains under a tenth from a second
 * halving, while a gap that is too coarse may be wrong by any factor. */
#define BEND_SHARE 0.2

/* Of what is left of the budget, what one level may spend on gaps and specks. */
#define LEVEL_SHARE 0.5

/* Of the budget, what a shape gets that would need more than all of it for one halving. Its errors
 * lie everywhere, so only the very worst are worth their cost. */
#define ROUGH_SHARE 0.15

typedef struct {
    double all, bends; /* vertices */
    double searches;   /* boxes, at each level */
} budget;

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
    cfm_flaw flaw = box->flaw;
    if (box->need > 1 && flaw.kind != CFM_FLAW_SPECK &&
        flaw.size == ldexp(1, -MOST_LEVELS(mesh->grid->dim))) {
        flaw.kind = CFM_FLAW_PINCH;
        flaw.miss = 1;
    }
    if (flaw.miss > SLIGHT_MISS)
        cfm_list_append(&mesh->flaws, &flaw);
}

/* Bends err alike everywhere, so all of a level's are halved, or none. */
static void halve_neediest(cfm_draft *draft, const cfm_list *needy, budget *left, cfm_list *next)
{
    cfm_mesh *mesh = draft->mesh;
    const cfm_box **boxes = needy->items;
    double each = VERTICES_PER_BOX(mesh->grid->dim);
    double bends = 0;
    for (size_t i = 0; i < needy->count; i++)
        bends += boxes[i]->flaw.kind == CFM_FLAW_BEND;
    bool takes_bends = each * bends <= cfm_min(left->bends, left->all);
    if (!takes_bends && boxes[0]->flaw.size == 1 && each * bends > left->all)
        left->all *= ROUGH_SHARE;
    double allowance = LEVEL_SHARE * left->all;
    qsort(boxes, needy->count, needy->size, neediest_first);
    for (size_t i = 0; i < needy->count; i++) {
        bool bend = boxes[i]->flaw.kind == CFM_FLAW_BEND;
        if (bend ? !takes_bends || left->all <= 0 : allowance <= 0) {
            leave(mesh, boxes[i]);
            continue;
        }
        double spent = (double)cfm_draft_halve(draft, &boxes[i]->flaw);
        *(bend ? &left->bends : &allowance) -= spent;
        left->all -= spent;
        list_parts(mesh->grid, boxes[i], next);
    }
}

/* Lists the boxes of the next level. */
static void refine_level(cfm_draft *draft, const cfm_list *level, budget *left, cfm_list *next)
{
    cfm_mesh *mesh = draft->mesh;
    cfm_box *boxes = level->items;
    cfm_list needy = CFM_LIST(cfm_box *);
    double searches = left->searches;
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
        halve_neediest(draft, &needy, left, next);
    draft->failed |= needy.failed;
    free(needy.items);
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
    double share = VERTICES_PER_NODE(dim) * (double)nodes;
    budget left = {FREE_VERTICES(dim) + share, FREE_VERTICES(dim) + BEND_SHARE * share,
                   SEARCH_SHARE * (FREE_VERTICES(dim) + share)};
    cfm_draft_refine_walls(draft, left.bends);
    cfm_list level = CFM_LIST(cfm_box);
    list_cells(mesh, &level);
    for (int depth = 0; level.count && !level.failed && !status; depth++) {
        cfm_list next = CFM_LIST(cfm_box);
        if (depth == MOST_LEVELS(dim))
            left = (budget){0};
        refine_level(draft, &level, &left, &next);
        free(level.items);
        level = next;
        status = cfm_work_report(draft->work, "mesh", 0.02);
    }
    free(level.items);
    draft->failed |= level.failed || draft->centres.failed || draft->centre_numbers.failed ||
                     mesh->flaws.failed || !cfm_subset_close(&mesh->cells);
    return status;
}
