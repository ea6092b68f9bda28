/* Samples as a level set. */
#include "core/fields/samples/samples.h"

#include "core/fields/samples/interpolation.h"
#include "core/support/space.h"

#include <stdlib.h>

/* In samples: grids that were typed with fewer digits than a double has still meet. */
#define SAME_POSITION 1e-6

/* In cells: how far beyond a wall the schemes may look for the interface. */
#define READ_PAST_WALL 1.5

/* Within a cell, a quadratic leaves the multilinear interpolant by an eighth of its second
 * differences. Twice that covers the higher terms. */
#define BULGE 0.25

/* A box that overlaps more cells of the samples is judged by their signs alone. */
enum { MOST_CELLS_BOUNDED = 27 };

/* Samples that end within a cell of a wall, as cell-centred ones do, are extended past it. */
static void reach_walls(cfm_sampled_level_set *own)
{
    cfm_lattice *lattice = &own->lattice;
    const cfm_grid *grid = &own->base.grid;
    double slack = SAME_POSITION + lattice->rounding;
    for (int a = 0; a < 3; a++) {
        own->low[a] = -slack;
        own->high[a] = lattice->shape[a] - 1 + slack;
    }
    for (int k = 0; k < grid->dim; k++) {
        int a = cfm_lattice_axis_along(lattice, k);
        if (a < 0)
            continue;
        double map = lattice->to_index[a][k];
        double cell = fabs(map) * grid->spacing[k];
        double walls[2] = {map * (grid->min[k] - lattice->corner[k]),
                           map * (grid->max[k] - lattice->corner[k])};
        double gaps[2] = {-fmin(walls[0], walls[1]),
                          fmax(walls[0], walls[1]) - (lattice->shape[a] - 1)};
        for (int side = 0; side < 2; side++) {
            if (gaps[side] > fmax(cell, 1) + slack)
                continue;
            *(side ? &own->high[a] : &own->low[a]) = side ? INFINITY : -INFINITY;
            own->base.stops_short = own->base.stops_short || gaps[side] > slack;
            lattice->reach =
                fmax(lattice->reach, fmax(gaps[side] + READ_PAST_WALL * cell, 1 + slack));
        }
    }
}

static void evaluate(const cfm_level_set *level_set, const cfm_points *points, int derivatives,
                     cfm_values *values)
{
    cfm_interpolate(&((const cfm_sampled_level_set *)level_set)->lattice, points, level_set->degree,
                    derivatives, values);
}

/* Whether the samples' signs settle a position: it is a sample, or all around it agree. */
static bool is_settled(const cfm_sampled_level_set *own, const double t[3])
{
    int low[3];
    int high[3];
    if (cfm_lattice_on_sample(&own->lattice, t, low))
        return true;
    for (int a = 0; a < 3; a++) {
        if (cfm_samples_end_before(own->lattice.shape[a], t[a]))
            return false;
        low[a] = (int)t[a] - 1;
        high[a] = (int)t[a] + 2;
    }
    return cfm_signs_within(&own->signs, low, high) != CFM_SIGN_MIXED;
}

/* The edge of the samples' own grid closes a body, as a plane would. */
static void settle(const cfm_level_set *level_set, const cfm_points *points, double *phi)
{
    const cfm_sampled_level_set *own = (const cfm_sampled_level_set *)level_set;
    for (int i = 0; i < points->count; i++) {
        double t[3];
        cfm_lattice_position(&own->lattice,
                             (double[3]){points->x[0][i], points->x[1][i], points->x[2][i]}, t);
        cfm_sign nearest = cfm_samples_nearest_sign(own, t);
        if (!isfinite(phi[i]) || (cfm_sign_of(phi[i]) != nearest && is_settled(own, t)))
            phi[i] = nearest == CFM_SIGN_INSIDE ? -own->step : own->step;
        for (int a = cfm_lattice_first_axis(&own->lattice); a < 3; a++)
            phi[i] = cfm_max(phi[i], own->step * cfm_max(own->low[a] - t[a], t[a] - own->high[a]));
    }
}

/* ---- The sides of a box ---- */

static double largest_bend(const cfm_lattice *lattice, const int cell[3], int axis)
{
    double largest = 0;
    for (int c = 0; c < 1 << lattice->dim && lattice->shape[axis] > 2; c++) {
        int index[3] = {cell[0] + (c >> 2), cell[1] + (c >> 1 & 1), cell[2] + (c & 1)};
        index[axis] = cfm_clamp(index[axis], 1, lattice->shape[axis] - 2);
        const double *at =
            cfm_lattice_row(lattice, index[0], index[1]) + index[2] * lattice->stride[2];
        double bend = fabs(at[-lattice->stride[axis]] - 2 * at[0] + at[lattice->stride[axis]]);
        largest = isnan(bend) ? INFINITY : cfm_max(bend, largest);
    }
    return largest;
}

/* Of the part of `span`, in positions, that is read from one cell. A multilinear function has its
 * extremes at the corners of a box. */
static cfm_sign sides_in_cell(const cfm_sampled_level_set *own, const int cell[3],
                              const cfm_extent *span)
{
    const cfm_lattice *lattice = &own->lattice;
    int corners = 1 << lattice->dim;
    double phi[8] = {0};
    for (int c = 0; c < corners; c++)
        phi[c] = own->base.sign *
                 cfm_lattice_at(lattice, (int[3]){cell[0] + (c >> 2), cell[1] + (c >> 1 & 1),
                                                  cell[2] + (c & 1)});
    double bulge[3] = {0};
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        double from = span->min[a] - cell[a];
        double to = span->max[a] - cell[a];
        from = cell[a] > 0 ? cfm_max(from, 0) : from;
        to = cell[a] < lattice->shape[a] - 2 ? cfm_min(to, 1) : to;
        bulge[a] = cfm_max(cfm_max(from * (from - 1), to * (to - 1)), BULGE);
        for (int c = 0, bit = 4 >> a; c < corners; c++)
            if (!(c & bit)) {
                double rise = phi[c | bit] - phi[c];
                phi[c | bit] = phi[c] + to * rise;
                phi[c] += from * rise;
            }
    }
    cfm_sign found = CFM_SIGN_UNKNOWN;
    double margin = INFINITY;
    for (int c = 0; c < corners; c++) {
        found |= isfinite(phi[c]) ? cfm_sign_of(phi[c]) : CFM_SIGN_MIXED;
        margin = cfm_min(fabs(phi[c]), margin);
    }
    for (int a = cfm_lattice_first_axis(lattice); a < 3 && found != CFM_SIGN_MIXED; a++)
        margin -= bulge[a] * largest_bend(lattice, cell, a);
    return margin > 0 ? found : CFM_SIGN_MIXED;
}

/* Of the interpolant, whatever the edge of its grid. */
static cfm_sign sides_in_span(const cfm_sampled_level_set *own, const cfm_extent *span)
{
    const cfm_lattice *lattice = &own->lattice;
    int low[3] = {0};
    int high[3] = {0};
    double cells = 1;
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        double last = lattice->shape[a] - 2;
        low[a] = (int)cfm_min(cfm_max(span->min[a] + SAME_POSITION, 0), last);
        high[a] = (int)cfm_min(cfm_max(span->max[a] - SAME_POSITION, low[a]), last);
        cells *= high[a] - low[a] + 1;
    }
    cfm_sign found = cfm_signs_within(&own->signs, (int[3]){low[0] - 1, low[1] - 1, low[2] - 1},
                                      (int[3]){high[0] + 2, high[1] + 2, high[2] + 2});
    if (found != CFM_SIGN_MIXED || cells > MOST_CELLS_BOUNDED)
        return found;
    found = CFM_SIGN_UNKNOWN;
    for (int i = low[0]; i <= high[0]; i++)
        for (int j = low[1]; j <= high[1]; j++)
            for (int k = low[2]; k <= high[2] && found != CFM_SIGN_MIXED; k++)
                found |= sides_in_cell(own, (int[3]){i, j, k}, span);
    return found;
}

static cfm_sign sides(const cfm_level_set *level_set, const cfm_extent *box)
{
    const cfm_sampled_level_set *own = (const cfm_sampled_level_set *)level_set;
    cfm_extent span;
    cfm_lattice_position(&own->lattice, box->min, span.min);
    cfm_sign beyond = CFM_SIGN_UNKNOWN;
    for (int a = 0; a < 3; a++) {
        span.max[a] = span.min[a];
        for (int k = 0; k < level_set->grid.dim; k++) {
            double across = own->lattice.to_index[a][k] * (box->max[k] - box->min[k]);
            *(across < 0 ? &span.min[a] : &span.max[a]) += across;
        }
        if (span.max[a] < own->low[a] || span.min[a] > own->high[a])
            return CFM_SIGN_OUTSIDE;
        if (span.min[a] < own->low[a] || span.max[a] > own->high[a])
            beyond = CFM_SIGN_OUTSIDE;
    }
    return beyond | sides_in_span(own, &span);
}

/* ---- The table ---- */

static void warn(const cfm_level_set *level_set, const cfm_warning_subject *subject)
{
    cfm_samples_warn((const cfm_sampled_level_set *)level_set, subject);
}

static void release(cfm_level_set *level_set)
{
    cfm_sampled_level_set *own = (cfm_sampled_level_set *)level_set;
    free(own->conditioned);
    free(own->signs.of);
    cfm_field_destroy(own->wrapped);
}

cfm_status cfm_samples_create_level_set(cfm_work *work, const cfm_level_set *common,
                                        cfm_level_set **level_set)
{
    static const cfm_level_set_kind kind = {evaluate, settle, sides, warn, release};
    cfm_sampled_level_set *own = cfm_level_set_allocate(common, &kind, sizeof *own);
    *level_set = (cfm_level_set *)own;
    if (!own)
        return cfm_fail_memory(work->error);
    cfm_status status = cfm_samples_condition(work, own);
    if (status)
        return status;
    own->base.frame = cfm_samples_of(own->base.field)->frame;
    own->base.gradient = own->conditioned ? NULL : cfm_samples_of(own->base.field)->gradient;
    own->lattice.bridges_gaps = true;
    reach_walls(own);
    return cfm_samples_find_inside(work, own);
}
