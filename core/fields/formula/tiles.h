/* What interval arithmetic proves of a formula, tile by tile: its sign, and which branches of its
 * min, max and if can matter near its zeros. A union of many bodies then costs what the nearest few
 * do. */
#ifndef CFM_FIELDS_FORMULA_TILES_H
#define CFM_FIELDS_FORMULA_TILES_H

#include "core/fields/formula/program.h"
#include "core/fields/level_set_kind.h"

typedef struct {
    cfm_grid grid;
    cfm_signs signs; /* along x, y and z; CFM_SIGN_MIXED where nothing is proved */
    const cfm_program *whole;
    const cfm_program **programs; /* for each tile; NULL if none is shorter than the whole */
    cfm_list owned;
} cfm_tiles;

/* The signs are of `factor` times the formula. Release `tiles` after failure too. */
bool cfm_tiles_build(cfm_tiles *tiles, const cfm_program *program, double factor,
                     const cfm_grid *grid);
void cfm_tiles_release(cfm_tiles *tiles);

/* The memory of the tiles, and the time of reads that would take `seconds` without them. */
cfm_cost cfm_tiles_cost(const cfm_program *program, const cfm_grid *grid, double seconds);

static inline size_t cfm_tile_of(const cfm_tiles *tiles, const int index[3])
{
    return (size_t)(cfm_signs_row(&tiles->signs, index[0] / CFM_TILE, index[1] / CFM_TILE) -
                    tiles->signs.of) +
           (size_t)(index[2] / CFM_TILE);
}

static inline const cfm_program *cfm_tile_program(const cfm_tiles *tiles, size_t tile)
{
    return tiles->programs ? tiles->programs[tile] : tiles->whole;
}

/* The tile that a box lies in, if there is one. What is known of a tile holds a cell beyond it. */
bool cfm_tiles_find(const cfm_tiles *tiles, const cfm_extent *box, size_t *tile);

void cfm_tiles_evaluate(const cfm_tiles *tiles, const cfm_points *points, int derivatives,
                        cfm_values *values);

#endif
