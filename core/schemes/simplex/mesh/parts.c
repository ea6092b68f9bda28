/* Refinement where the parts of a wall meet. */
#include "core/problem/coefficients.h"
#include "core/schemes/simplex/mesh/draft.h"

/* As many as a corner gets. */
#define WALL_LEVELS(dim) ((dim) == 2 ? 8 : 2)

/* Whether the parts of a wall's condition differ between the corners of a box on it. */
static bool spans_parts(const cfm_draft *draft, int face, const cfm_flaw *box)
{
    const cfm_grid *grid = draft->mesh->grid;
    const cfm_problem *problem = draft->work->problem;
    cfm_points points;
    cfm_wall_condition conditions[CFM_BATCH];
    points.count = 0;
    for (int c = 0; c < cfm_corner_count(grid); c++) {
        double at[3] = {0};
        for (int k = 0; k < grid->dim; k++)
            at[k] = box->at[k] + ((c >> k & 1) - 0.5) * box->size;
        if ((c >> face / 2 & 1) == face % 2)
            cfm_lattice_push(grid, at, &points);
    }
    cfm_wall_read(problem, &problem->walls[face / 2][face % 2], &points, conditions);
    bool differ = false;
    for (int i = 1; i < points.count; i++)
        differ = differ || conditions[i].part != conditions[0].part;
    return differ;
}

/* The edge of a part is placed by the vertices alone, and u is singular there. */
static void refine_parts(cfm_draft *draft, int face, const cfm_flaw *box, int levels,
                         double *budget)
{
    const cfm_grid *grid = draft->mesh->grid;
    if (!levels || *budget < 1 || !spans_parts(draft, face, box))
        return;
    *budget -= (double)cfm_draft_halve(draft, box);
    for (int c = 0; c < cfm_corner_count(grid); c++) {
        cfm_flaw part = {.size = box->size / 2};
        for (int k = 0; k < grid->dim; k++)
            part.at[k] = box->at[k] + ((c >> k & 1) - 0.5) * part.size;
        if ((c >> face / 2 & 1) == face % 2)
            refine_parts(draft, face, &part, levels - 1, budget);
    }
}

/* The job's own walls tell where; the mesh serves any others as well. */
void cfm_draft_refine_walls(cfm_draft *draft, double budget)
{
    const cfm_grid *grid = draft->mesh->grid;
    for (int face = 0; face < 2 * grid->dim; face++) {
        int axis = face / 2;
        int p = axis ? 0 : 1;
        int q = axis == 2 ? 1 : 2;
        int columns = grid->dim == 2 ? 1 : grid->shape[q] - 1;
        if (!draft->work->problem->walls[axis][face % 2].where)
            continue;
        for (int i = 0; i + 1 < grid->shape[p]; i++)
            for (int j = 0; j < columns; j++) {
                cfm_flaw box = {.size = 1};
                box.at[axis] = face % 2 ? grid->shape[axis] - 1.5 : 0.5;
                box.at[p] = i + 0.5;
                box.at[q] = grid->dim == 2 ? 0 : j + 0.5;
                refine_parts(draft, face, &box, WALL_LEVELS(grid->dim), &budget);
            }
    }
}
