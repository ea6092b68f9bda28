/* The gradient-augmented level set: in each cell of its own grid, the Hermite cubic that has phi
 * and its first and mixed derivatives at the corners. The gradient is the user's if there is one,
 * and otherwise, like the mixed derivatives, the formula's or the interpolant's. */
#ifndef CFM_FIELDS_GALS_H
#define CFM_FIELDS_GALS_H

#include "core/fields/level_set.h"

/* of[a][b][c] multiplies u^a v^b w^c, for u, v and w from 0 to 1 across the cell. */
typedef struct {
    double of[4][4][4];
} cfm_gals_cubic;

/* The samples' grid, or for a formula the problem's. */
const cfm_frame *cfm_gals_frame(const cfm_level_set *level_set);

/* The cell at a position along an axis of that grid, or the nearest one. Where samples stop short
 * of a wall there is one more, such as -1. */
int cfm_gals_cell_at(const cfm_level_set *level_set, int axis, double cells);

/* Whether the user's gradient is read, which holds only at the nodes of that grid. */
bool cfm_gals_has_gradient(const cfm_level_set *level_set);

/* In a cell of the grid that is `parts` times finer, which must be 1 if it has a gradient. */
void cfm_gals_cell(const cfm_level_set *level_set, int parts, const int cell[3],
                   cfm_gals_cubic *cubic);

/* Whether the cell's corners differ in sign. */
bool cfm_gals_cell_is_cut(const cfm_level_set *level_set, const int cell[3]);

#endif
