/* Applying the modes to a panel. */
#include "core/linear/modes.h"

#include "core/support/blas.h"
#include "core/support/tile.h"

/* On blocks up to this size, OpenBLAS spends a third of its time on clearing and copying. It has a
 * kernel that does not only for AVX-512. */
enum { LARGEST_SMALL = 24 };

/* (a, b) becomes (m0 a + m1 b, m2 a + m3 b). */
CFM_INLINE void mix(const cfm_panel *panel, cfm_rows rows, int first, int second, const double m[4])
{
    double *a = panel->data + (ptrdiff_t)(rows.first + first * rows.step) * panel->pitch;
    double *b = panel->data + (ptrdiff_t)(rows.first + second * rows.step) * panel->pitch;
    int width = panel->width & -CFM_LANES; /* as it is, but the compiler now knows */
    const double m0 = m[0];
    const double m1 = m[1];
    const double m2 = m[2];
    const double m3 = m[3];
#pragma omp simd
    for (int lane = 0; lane < width; lane++) {
        double x = a[lane];
        double y = b[lane];
        a[lane] = m0 * x + m1 * y;
        b[lane] = m2 * x + m3 * y;
    }
}

/* The way back is the transpose, which differs only for a recombination. */
CFM_KERNEL static void run_pass(const cfm_pass *pass, const double *entries, bool back,
                                const cfm_panel *panel)
{
    cfm_rows rows = pass->rows;
    if (pass->kind == CFM_RECOMBINE) {
        double sign = pass->sine == back ? 1 : -1;
        for (int i = 1; i + 1 < rows.count; i += 2)
            mix(panel, rows, i, i + 1, (double[4]){1, sign, -sign, 1});
        return;
    }
    for (int i = 0; i < rows.count / 2; i++) {
        if (pass->kind == CFM_FOLD) {
            mix(panel, rows, i, rows.count - 1 - i, (double[4]){1, 1, 1, -1});
            continue;
        }
        double c = entries[pass->offset + 2 * (size_t)i];
        double s = entries[pass->offset + 2 * (size_t)i + 1];
        mix(panel, rows, i, rows.count - 1 - i, (double[4]){c, s, s, -c});
    }
}

void cfm_fold_rows(cfm_rows rows, const cfm_panel *panel)
{
    run_pass(&(cfm_pass){CFM_FOLD, .rows = rows}, NULL, false, panel);
}

/* Rows of a panel, some apart. */
typedef struct {
    double *first;
    ptrdiff_t pitch;
    int count;
} strided;

/* Entry (i, k) of the block is entries[i * steps[0] + k * steps[1]]. The last tile overlaps the one
 * before it. */
CFM_KERNEL static void multiply_small(const double *entries, const ptrdiff_t steps[2], strided in,
                                      strided out, int width)
{
    for (int lane = 0; lane < width; lane += CFM_LANES)
        for (int done = 0; done < out.count; done += CFM_TILE_ROWS) {
            ptrdiff_t first = done + CFM_TILE_ROWS <= out.count ? done : out.count - CFM_TILE_ROWS;
            cfm_tile sums = cfm_tile_product(entries + first * steps[0], steps[0], steps[1],
                                             in.first + lane, in.pitch, in.count);
#pragma GCC unroll 8
            for (ptrdiff_t n = 0; n < 2 * CFM_TILE_ROWS; n++)
                ((cfm_quad *)(out.first + (first + n / 2) * out.pitch + lane))[n % 2] =
                    sums.row[n / 2][n % 2];
        }
}

static strided rows_of(double *data, const cfm_panel *panel, cfm_rows rows)
{
    return (strided){data + (ptrdiff_t)rows.first * panel->pitch,
                     (ptrdiff_t)rows.step * panel->pitch, rows.count};
}

static void multiply_block(const cfm_modes *modes, int block, bool back, const cfm_panel *panel)
{
    const cfm_rows *rows = modes->blocks[block].rows;
    const double *entries = modes->entries + modes->blocks[block].offset;
    int nodes = rows[CFM_NODES].count;
    strided in = rows_of(panel->data, panel, rows[back ? CFM_MODES : CFM_NODES]);
    strided out = rows_of(panel->spare, panel, rows[back ? CFM_NODES : CFM_MODES]);
    if (out.count >= CFM_TILE_ROWS && out.count <= LARGEST_SMALL && !cfm_has_wide_vectors())
        multiply_small(entries, (ptrdiff_t[2]){back ? 1 : nodes, back ? nodes : 1}, in, out,
                       panel->width);
    else
        cfm_multiply(back, out.count, panel->width, in.count, entries, nodes, in.first,
                     (int)in.pitch, out.first, (int)out.pitch);
}

void cfm_modes_apply(const cfm_modes *modes, bool back, cfm_panel *panel)
{
    int from = back ? CFM_MODES : CFM_NODES;
    for (int p = 0; p < modes->pass_count[from]; p++)
        run_pass(&modes->passes[from][p], modes->entries, back, panel);
    for (int b = 0; b < modes->block_count; b++)
        multiply_block(modes, b, back, panel);
    *panel = (cfm_panel){panel->spare, panel->data, panel->width, panel->pitch};
    for (int p = modes->pass_count[!from]; p-- > 0;)
        run_pass(&modes->passes[!from][p], modes->entries, back, panel);
}
