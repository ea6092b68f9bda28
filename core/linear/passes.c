/* Applying the modes to a panel. */
#include "core/linear/modes.h"

#include "core/support/blas.h"
#include "core/support/simd.h"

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
        double c = pass->kind == CFM_ROTATE ? entries[pass->offset + 2 * (size_t)i] : 1;
        double s = pass->kind == CFM_ROTATE ? entries[pass->offset + 2 * (size_t)i + 1] : 1;
        mix(panel, rows, i, rows.count - 1 - i, (double[4]){c, s, s, -c});
    }
}

void cfm_fold_rows(cfm_rows rows, const cfm_panel *panel)
{
    run_pass(&(cfm_pass){CFM_FOLD, .rows = rows}, NULL, false, panel);
}

void cfm_modes_apply(const cfm_modes *modes, bool back, cfm_panel *panel)
{
    int from = back ? CFM_MODES : CFM_NODES;
    for (int p = 0; p < modes->pass_count[from]; p++)
        run_pass(&modes->passes[from][p], modes->entries, back, panel);
    for (int b = 0; b < modes->block_count; b++) {
        const cfm_rows *rows = modes->blocks[b].rows;
        cfm_multiply(back, rows[!from].count, panel->width, rows[from].count,
                     modes->entries + modes->blocks[b].offset, rows[CFM_NODES].count,
                     panel->data + (ptrdiff_t)rows[from].first * panel->pitch,
                     rows[from].step * panel->pitch,
                     panel->spare + (ptrdiff_t)rows[!from].first * panel->pitch,
                     rows[!from].step * panel->pitch);
    }
    *panel = (cfm_panel){panel->spare, panel->data, panel->width, panel->pitch};
    for (int p = modes->pass_count[!from]; p-- > 0;)
        run_pass(&modes->passes[!from][p], modes->entries, back, panel);
}
