/* Halves the boxes that need it, level by level and the neediest first, within a budget.
 *
 * Bisection of Kuhn simplices adds the centre of a box, then those of its faces, then those of its
 * edges, and then starts on the boxes of half the size. So a refinement is just a set of centres,
 * and the mesh conforms if each comes with those that must be added before it. */
#include "core/schemes/simplex/mesh/draft.h"
#include "core/schemes/simplex/mesh/survey.h"

#include <stdlib.h>

#define MOST_LEVELS(dim) ((dim) == 2 ? 12 : 8)

/* The boxes that may be halved in all: a number that any job can afford, and a share of the nodes.
 * Each adds about 10 vertices in 2-D and 50 in 3-D. */
#define FREE_BOXES(dim) ((dim) == 2 ? 6000 : 2400)
#define BOXES_PER_NODE(dim) ((dim) == 2 ? 2e-2 : 2e-3)

/* Of what is left of the budget, what one level may spend. */
#define LEVEL_SHARE 0.5

/* Boxes that are only searched cost no vertices, so each level may search this many times more. */
#define SEARCH_FACTOR 2

/* A box that is missed by less is not worth a warning, wherever it is. */
#define SLIGHT_MISS 0.03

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
    double at[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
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
    for (int k = 0; k < grid->dim; k++) {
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
    for (int k = 0; of_box && half < 0.5 && k < grid->dim; k++) {
        double edge[3] = {0};
        for (int j = 0; j < grid->dim; j++) {
            double middle = (4 * floor(at[j] / (4 * half)) + 2) * half;
            edge[j] = j == k ? middle : 2 * at[j] - middle;
        }
        require(draft, edge, 2 * half);
    }
}

static void halve(cfm_draft *draft, const cfm_flaw *box)
{
    const cfm_grid *grid = draft->mesh->grid;
    for (int c = 0; c < cfm_corner_count(grid); c++)
        for (int along = 0; along < grid->dim; along++) {
            double edge[3] = {0};
            for (int k = 0; k < grid->dim; k++)
                edge[k] = box->at[k] + (k == along ? 0 : (c >> k & 1) - 0.5) * box->size;
            if (!(c >> along & 1))
                require(draft, edge, box->size / 2);
        }
}

static void list_parts(const cfm_grid *grid, const cfm_box *box, cfm_list *parts)
{
    for (int c = 0; c < cfm_corner_count(grid); c++) {
        cfm_box part = {{.size = box->flaw.size / 2}, box->cell, .scale = box->scale};
        for (int k = 0; k < grid->dim; k++)
            part.flaw.at[k] = box->flaw.at[k] + ((c >> k & 1) - 0.5) * part.flaw.size;
        cfm_list_append(parts, &part);
    }
}

static int greatest_first(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a < b) - (a > b);
}

/* The need that at most `allowed` boxes exceed. */
static double find_threshold(cfm_draft *draft, const cfm_box *boxes, size_t count, size_t allowed)
{
    cfm_list needs = CFM_LIST(double);
    for (size_t i = 0; i < count; i++)
        if (boxes[i].need > 1)
            cfm_list_append(&needs, &boxes[i].need);
    double threshold = 1;
    if (needs.count > allowed) {
        qsort(needs.items, needs.count, needs.size, greatest_first);
        threshold = ((const double *)needs.items)[allowed];
    }
    draft->failed |= needs.failed;
    free(needs.items);
    return threshold;
}

/* Lists the boxes of the next level. */
static void refine_level(cfm_draft *draft, const cfm_list *level, bool last, double *budget,
                         double searches, cfm_list *next)
{
    cfm_mesh *mesh = draft->mesh;
    cfm_box *boxes = level->items;
    cfm_survey_boxes(draft->work->pool, mesh, boxes, level->count);
    size_t allowed = last ? 0 : (size_t)(LEVEL_SHARE * *budget);
    double threshold = find_threshold(draft, boxes, level->count, allowed);
    for (const cfm_box *box = boxes; box < boxes + level->count; box++) {
        if (box->need > threshold) {
            halve(draft, &box->flaw);
            list_parts(mesh->grid, box, next);
            --*budget;
        } else if (box->need > 1 || !box->unclear || last || searches-- <= 0) {
            if (box->flaw.miss > SLIGHT_MISS)
                cfm_list_append(&mesh->flaws, &box->flaw);
        } else {
            list_parts(mesh->grid, box, next);
        }
    }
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
    double budget = FREE_BOXES(dim) + BOXES_PER_NODE(dim) * (double)nodes;
    double searches = SEARCH_FACTOR * budget;
    cfm_list level = CFM_LIST(cfm_box);
    list_cells(mesh, &level);
    for (int depth = 0; level.count && !level.failed && !status; depth++) {
        cfm_list next = CFM_LIST(cfm_box);
        refine_level(draft, &level, depth == MOST_LEVELS(dim), &budget, searches, &next);
        free(level.items);
        level = next;
        status = cfm_work_report(draft->work, "mesh", 0.02);
    }
    free(level.items);
    draft->failed |= level.failed || draft->centres.failed || draft->centre_numbers.failed ||
                     mesh->flaws.failed || !cfm_subset_close(&mesh->cells);
    return status;
}
