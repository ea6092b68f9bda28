#include "core/linear/panel.h"

#include "core/support/simd.h"

#include <stdbool.h>
#include <string.h>

/* Rows of a grid lie too far apart for the processor to see the next one coming. */
enum { ROWS_AHEAD = 3 };

enum { SIDE = 4 }; /* of a tile */

#define QUAD(pointer) (*(cfm_quad *)(pointer))

CFM_INLINE void transpose(cfm_quad v[SIDE])
{
    cfm_quad a[SIDE] = {CFM_SHUFFLE(v[0], v[1], 0, 4, 2, 6), CFM_SHUFFLE(v[0], v[1], 1, 5, 3, 7),
                        CFM_SHUFFLE(v[2], v[3], 0, 4, 2, 6), CFM_SHUFFLE(v[2], v[3], 1, 5, 3, 7)};
    v[0] = CFM_SHUFFLE(a[0], a[2], 0, 1, 4, 5);
    v[1] = CFM_SHUFFLE(a[1], a[3], 0, 1, 4, 5);
    v[2] = CFM_SHUFFLE(a[0], a[2], 2, 3, 6, 7);
    v[3] = CFM_SHUFFLE(a[1], a[3], 2, 3, 6, 7);
}

/* Four nodes of four lines. */
CFM_INLINE void turn_tile(double *rows, ptrdiff_t pitch, double *grid, ptrdiff_t across,
                          const double *weights, bool storing)
{
    cfm_quad weight = *(const cfm_quad *)weights;
    cfm_quad v[SIDE];
#pragma GCC unroll 4
    for (int i = 0; i < SIDE; i++) {
        if (storing)
            v[i] = QUAD(rows + i * pitch);
        else
            v[i] = QUAD(grid + i * across) * weight;
    }
    transpose(v);
#pragma GCC unroll 4
    for (int i = 0; i < SIDE; i++) {
        if (storing)
            QUAD(grid + i * across) = v[i] * weight;
        else
            QUAD(rows + i * pitch) = v[i];
    }
}

/* Eight lines at a time fill a cache line of the panel. The last tiles overlap those before them,
 * which is harmless in a copy. */
CFM_INLINE void turn_tiles(const cfm_panel *panel, const cfm_lines *lines, const double *weights,
                           bool storing)
{
    static const double ones[SIDE] = {1, 1, 1, 1};
    const cfm_panel to = *panel;
    const cfm_lines from = *lines;
    for (ptrdiff_t next_line = 0; next_line < from.count; next_line += CFM_LANES)
        for (ptrdiff_t next = 0; next < from.length; next += SIDE) {
            ptrdiff_t node = next < from.length - SIDE ? next : from.length - SIDE;
            ptrdiff_t line =
                next_line < from.count - CFM_LANES ? next_line : from.count - CFM_LANES;
#pragma GCC unroll 2
            for (int half = 0; half < 2; half++, line += SIDE)
                turn_tile(to.data + node * to.pitch + line, to.pitch,
                          from.first + line * from.across + node, from.across,
                          weights ? weights + node : ones, storing);
        }
}

CFM_INLINE void copy_row(double *restrict to, const double *restrict from, double weight, int count)
{
#pragma omp simd
    for (int lane = 0; lane < (count & -CFM_LANES); lane++)
        to[lane] = weight * from[lane];
#pragma omp simd
    for (int lane = 0; lane < CFM_LANES; lane++)
        to[count - CFM_LANES + lane] = weight * from[count - CFM_LANES + lane];
}

CFM_INLINE void copy(const cfm_panel *panel, const cfm_lines *lines, const double *weights,
                     bool storing)
{
    bool wide = lines->count >= CFM_LANES;
    if (wide && lines->across != 1 && lines->length >= CFM_LANES) {
        turn_tiles(panel, lines, weights, storing);
        return;
    }
    for (ptrdiff_t i = 0; i < lines->length; i++) {
        double *row = panel->data + i * panel->pitch;
        double *grid = lines->first + i * lines->along;
        double weight = weights ? weights[i] : 1;
        if (wide && lines->across == 1) {
            for (int lane = 0; i + ROWS_AHEAD < lines->length && lane < lines->count;
                 lane += CFM_LANES)
                __builtin_prefetch(grid + ROWS_AHEAD * lines->along + lane);
            copy_row(storing ? grid : row, storing ? row : grid, weight, lines->count);
            continue;
        }
        for (int lane = 0; lane < lines->count; lane++) {
            if (storing)
                grid[lane * lines->across] = weight * row[lane];
            else
                row[lane] = weight * grid[lane * lines->across];
        }
    }
}

CFM_KERNEL static void load(const cfm_panel *panel, const cfm_lines *lines, const double *weights)
{
    for (ptrdiff_t i = 0; lines->count < panel->width && i < lines->length; i++)
        memset(panel->data + i * panel->pitch + panel->width - CFM_LANES, 0,
               CFM_LANES * sizeof(double));
    copy(panel, lines, weights, false);
}

CFM_KERNEL static void store(const cfm_panel *panel, const cfm_lines *lines, const double *weights)
{
    copy(panel, lines, weights, true);
}

void cfm_panel_load(const cfm_panel *panel, const cfm_lines *lines, const double *weights)
{
    load(panel, lines, weights);
}

void cfm_panel_store(const cfm_panel *panel, const cfm_lines *lines, const double *weights)
{
    store(panel, lines, weights);
}
