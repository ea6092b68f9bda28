/* Going over a grid line by line, to list the nodes inside or to count the crossings. For this
 * folder only. */
#ifndef CFM_FIELDS_SCAN_H
#define CFM_FIELDS_SCAN_H

#include "core/fields/level_set_kind.h"

/* Lines are taken in stretches of at most this many nodes, which fit on the stack. */
enum { CFM_STRETCH = 512 };

/* The tiles that cover a box of nodes, and the first node of each. */
size_t cfm_tile_count(const int shape[3]);
void cfm_tile_start(const int shape[3], size_t tile, int first[3]);

/* Gives the signs of `count` nodes of a line, or returns false if all are outside. It may add
 * suspects to `out`, as runs of no length. */
typedef bool (*cfm_classifier)(void *user, const int first[3], int count, uint8_t *signs,
                               cfm_list *out);

typedef struct {
    cfm_classifier classify;
    void *user;
    size_t first_line, end_line; /* the others are outside */
} cfm_scan;

/* Sets the level set's `inside`, and adds to its suspects. */
cfm_status cfm_scan_inside(cfm_work *work, cfm_scan scan, cfm_level_set *level_set);

/* The same from a sign for each node. */
cfm_status cfm_scan_signs(cfm_work *work, const uint8_t *signs, cfm_level_set *level_set);

/* The sides that the nodes from `low` to `high` are on, once they have been scanned. */
cfm_sign cfm_scanned_sides(const cfm_level_set *level_set, const int low[3], const int high[3]);

/* Coordinate k of point n of a sequence that fills the unit cube evenly, however long it is. Its
 * steps are the inverse powers of the root of x^4 = x + 1. */
static inline double cfm_spread_evenly(int n, int k)
{
    static const double steps[3] = {0.8191725134, 0.6710436067, 0.5497004779};
    double x = 0.5 + n * steps[k];
    return x - (double)(int64_t)x;
}

/* About how many values of a level set a scheme reads for each cell that it cuts. */
#define CFM_READS_FOR_A_CELL 50.0

/* The cut cells and the roughness of a field's zeros, from some of the grid's lines. */
cfm_interface_measure cfm_measure_lines(const cfm_field *field, const cfm_grid *grid,
                                        double seconds);

#endif
