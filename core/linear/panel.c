#include "core/linear/panel.h"

#include "core/support/simd.h"

#include <stdbool.h>
#include <string.h>

/* Rows of a grid lie too far apart for the processor to see the next one coming. */
enum { ROWS_AHEAD = 3 };

#define VECTOR(pointer) (*(cfm_vector *)(pointer))

CFM_INLINE void transpose(cfm_vector v[CFM_LANES])
{
    cfm_vector a[CFM_LANES];
    cfm_vector b[CFM_LANES];
#pragma GCC unroll 4
    for (int i = 0; i < CFM_LANES; i += 2) {
        a[i] = CFM_SHUFFLE(v[i], v[i + 1], 0, 8, 2, 10, 4, 12, 6, 14);
        a[i + 1] = CFM_SHUFFLE(v[i], v[i + 1], 1, 9, 3, 11, 5, 13, 7, 15);
    }
#pragma GCC unroll 4
    for (int n = 0; n < 4; n++) {
        int i = n / 2 * 4 + n % 2;
        b[i] = CFM_SHUFFLE(a[i], a[i + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        b[i + 2] = CFM_SHUFFLE(a[i], a[i + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        v[i] = CFM_SHUFFLE(b[i], b[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        v[i + 4] = CFM_SHUFFLE(b[i], b[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
}

/* Eight nodes from `node` on, of eight lines from `line` on. */
CFM_INLINE void turn_tile(const cfm_panel *panel, const cfm_lines *lines, const double *weights,
                          ptrdiff_t node, ptrdiff_t line, bool storing)
{
    double *rows = panel->data + node * panel->pitch + line;
    double *grid = lines->first + line * lines->across + node;
    ptrdiff_t pitch = panel->pitch;
    ptrdiff_t across = lines->across;
    static const double ones[CFM_LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
    cfm_vector weight = *(const cfm_vector *)(weights ? weights + node : ones);
    cfm_vector v[CFM_LANES];
#pragma GCC unroll 8
    for (int i = 0; i < CFM_LANES; i++) {
        if (storing)
            v[i] = VECTOR(rows + i * pitch);
        else
            v[i] = VECTOR(grid + i * across) * weight;
    }
    transpose(v);
#pragma GCC unroll 8
    for (int i = 0; i < CFM_LANES; i++) {
        if (storing)
            VECTOR(grid + i * across) = v[i] * weight;
        else
            VECTOR(rows + i * pitch) = v[i];
    }
}

/* The last tile overlaps the one before it, which is harmless in a copy. */
CFM_INLINE void turn_tiles(const cfm_panel *panel, const cfm_lines *lines, const double *weights,
                           bool storing)
{
    int last_line = lines->count - CFM_LANES;
    int last_node = lines->length - CFM_LANES;
    for (int line = 0; line < lines->count; line += CFM_LANES)
        for (int node = 0; node < lines->length; node += CFM_LANES)
            turn_tile(panel, lines, weights, node < last_node ? node : last_node,
                      line < last_line ? line : last_line, storing);
}

CFM_INLINE void copy_row(double *restrict to, const double *restrict from, double weight, int count)
{
    for (int lane = 0; lane < count - CFM_LANES; lane += CFM_LANES)
        VECTOR(to + lane) = weight * VECTOR(from + lane);
    VECTOR(to + count - CFM_LANES) = weight * VECTOR(from + count - CFM_LANES);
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
        VECTOR(panel->data + i * panel->pitch + panel->width - CFM_LANES) = (cfm_vector){0};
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
