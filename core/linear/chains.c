/* Each pivot is kept as its excess over q, which keeps the digits of a smooth mode. */
#include "core/linear/chains.h"

#include "core/support/simd.h"

#include <math.h>

/* Over this many rows the parts of a fraction below stay far within the range of a double. */
enum { ROWS_PER_DIVISION = 32 };

/* What a wall, and the rows that are skipped after it, add to the diagonal of the next. A row turns
 * an excess e into q (e + diagonal) / (e + diagonal + q), and a fraction spares the divisions. */
CFM_INLINE void find_excess(const cfm_chains *chains, cfm_chain_end end, int width, double *excess)
{
    for (int lane = 0; lane < width; lane++)
        excess[lane] = chains->q[lane] * end.leak + chains->diagonal[lane] * (end.weight - 1);
    for (int first = 0; end.skipped && first < width; first += CFM_LANES) {
        double unit[CFM_LANES];
        double q[CFM_LANES];
        double diagonal[CFM_LANES];
        double above[CFM_LANES];
#pragma omp simd
        for (int lane = 0; lane < CFM_LANES; lane++) {
            unit[lane] = fabs(chains->q[first + lane]) + fabs(chains->diagonal[first + lane]);
            double inverse = 1 / unit[lane];
            q[lane] = chains->q[first + lane] * inverse;
            diagonal[lane] = chains->diagonal[first + lane] * inverse;
            above[lane] = excess[first + lane] * inverse;
        }
        for (int left = end.skipped; left > 0; left -= ROWS_PER_DIVISION) {
            cfm_quad *tops = (cfm_quad *)above;
            cfm_quad top[2] = {tops[0], tops[1]};
            cfm_quad bottom[2] = {{1, 1, 1, 1}, {1, 1, 1, 1}};
            for (int row = 0; row < (left < ROWS_PER_DIVISION ? left : ROWS_PER_DIVISION); row++)
#pragma GCC unroll 2
                for (int half = 0; half < 2; half++) {
                    cfm_quad own = top[half] + ((cfm_quad *)diagonal)[half] * bottom[half];
                    top[half] = ((cfm_quad *)q)[half] * own;
                    bottom[half] = own + ((cfm_quad *)q)[half] * bottom[half];
                }
            tops[0] = top[0] / bottom[0];
            tops[1] = top[1] / bottom[1];
        }
        for (int lane = 0; lane < CFM_LANES; lane++)
            excess[first + lane] = above[lane] * unit[lane];
    }
}

/* `beyond` is the excess from the far end, and NULL but in the last row. */
CFM_INLINE void eliminate(const cfm_chains *chains, int width, double scale, const double *before,
                          const double *beyond, double *restrict excess, double *restrict u,
                          double *restrict ratio)
{
#pragma omp simd
    for (int lane = 0; lane < width; lane++) {
        double q = chains->q[lane];
        double own = excess[lane] + chains->diagonal[lane];
        double pivot = own + (beyond ? beyond[lane] : q);
        double inverse = !beyond || pivot != 0 ? 1 / pivot : 0;
        ratio[lane] = q * inverse;
        excess[lane] = own * ratio[lane];
        u[lane] = (scale * u[lane] + q * before[lane]) * inverse;
    }
}

CFM_KERNEL static void solve_chains(const cfm_chains *chains, cfm_rows rows,
                                    const cfm_chain_end ends[2], const cfm_panel *panel)
{
    static const double zeros[CFM_MOST_CHAINS];
    _Alignas(64) double excess[2][CFM_MOST_CHAINS];
    const int width = panel->width & -CFM_LANES; /* as it is, but the compiler now knows */
    const ptrdiff_t step = (ptrdiff_t)rows.step * panel->pitch;
    ptrdiff_t at = (ptrdiff_t)rows.first * panel->pitch;
    for (int side = 0; side < 2; side++)
        find_excess(chains, ends[side], width, excess[side]);
    for (int i = 0; i < rows.count; i++, at += step) {
        bool last = i == rows.count - 1;
        double scale = chains->scale * (i == 0 && !ends[0].skipped ? ends[0].weight : 1) *
                       (last && !ends[1].skipped ? ends[1].weight : 1);
        const double *before = i ? panel->data + at - step : zeros;
        if (last)
            eliminate(chains, width, scale, before, excess[1], excess[0], panel->data + at,
                      panel->spare + at);
        else
            eliminate(chains, width, scale, before, NULL, excess[0], panel->data + at,
                      panel->spare + at);
    }
    at -= step;
    for (int i = rows.count - 1; i > 0; i--, at -= step) {
        double *restrict u = panel->data + at - step;
        const double *ratio = panel->spare + at - step;
        const double *next = panel->data + at;
#pragma omp simd
        for (int lane = 0; lane < width; lane++)
            u[lane] += ratio[lane] * next[lane];
    }
}

void cfm_chains_solve(const cfm_chains *chains, cfm_rows rows, const cfm_chain_end ends[2],
                      const cfm_panel *panel)
{
    solve_chains(chains, rows, ends, panel);
}

/* A periodic line is the sum of an even and an odd one. Rows 0 and count / 2 are their own mirrors,
 * so they are doubled to match the folded rest, which halves with the fold back. */
void cfm_chains_solve_rings(const cfm_chains *chains, int count, const cfm_panel *panel)
{
    bool even = count % 2 == 0;
    cfm_rows mirrored = {1, 1, count - 1};
    cfm_chains halved = *chains;
    halved.scale /= 2;
    double *own_mirrors[2] = {panel->data, panel->data + (ptrdiff_t)(count / 2) * panel->pitch};
    cfm_fold_rows(mirrored, panel);
    for (int row = 0; row <= even; row++)
        for (int lane = 0; lane < panel->width; lane++)
            own_mirrors[row][lane] *= 2;
    solve_chains(&halved, (cfm_rows){0, 1, count / 2 + 1},
                 (cfm_chain_end[2]){{0, 0.5, 0}, {0, even ? 0.5 : 1, 0}}, panel);
    solve_chains(&halved, (cfm_rows){count - 1, -1, (count - 1) / 2},
                 (cfm_chain_end[2]){{1, 1, 0}, {even ? 1 : 2, 1, 0}}, panel);
    cfm_fold_rows(mirrored, panel);
}
