#include "core/fields/gals.h"

#include "core/fields/jet.h"
#include "core/fields/level_set_kind.h"
#include "core/support/simd.h"

#include <math.h>

const cfm_frame *cfm_gals_frame(const cfm_level_set *level_set)
{
    return &level_set->frame;
}

int cfm_gals_cell_at(const cfm_level_set *level_set, int axis, double cells)
{
    const cfm_grid *own = &cfm_gals_frame(level_set)->local;
    int beyond = level_set->stops_short;
    return (int)floor(fmin(fmax(cells, -beyond), own->shape[axis] - 2 + beyond));
}

/* Corner c is c's bit k steps along axis k from the cell's first node. */
static void read_corners(const cfm_level_set *level_set, int parts, const int cell[3],
                         int derivatives, cfm_values *values)
{
    const cfm_frame *frame = cfm_gals_frame(level_set);
    cfm_points points;
    points.count = 1 << frame->local.dim;
    for (int k = 0; k < 3; k++)
        for (int c = 0; c < CFM_LANES; c++)
            points.x[k][c] = frame->origin[k];
    for (int c = 0; c < points.count; c++)
        for (int a = 0; a < frame->local.dim; a++) {
            int index = cell[a] + (c >> a & 1);
            double along = cfm_grid_coordinate(&frame->local, a, index / parts) +
                           index % parts * frame->local.spacing[a] / parts;
            for (int k = 0; k < 3; k++)
                points.x[k][c] += along * frame->directions[a][k];
        }
    cfm_level_set_evaluate(level_set, &points, derivatives, values);
}

bool cfm_gals_cell_is_cut(const cfm_level_set *level_set, const int cell[3])
{
    cfm_values values;
    uint8_t signs = 0;
    read_corners(level_set, 1, cell, 0, &values);
    for (int c = 0; c < 1 << level_set->grid.dim; c++)
        signs |= cfm_sign_of(values.value[c]);
    return signs == CFM_SIGN_MIXED;
}

bool cfm_gals_has_gradient(const cfm_level_set *level_set)
{
    const cfm_array *given = level_set->gradient;
    return given && (given[0].values || given[1].values || given[2].values);
}

/* The derivative across a whole cell along one axis. */
static double slope(const cfm_level_set *level_set, const int cell[3], const cfm_values *values,
                    int corner, int axis)
{
    const cfm_frame *frame = cfm_gals_frame(level_set);
    const cfm_array *given = level_set->gradient ? &level_set->gradient[axis] : NULL;
    double along = NAN;
    if (given && given->values) {
        ptrdiff_t offset = 0;
        bool within = true;
        for (int a = 0; a < frame->local.dim; a++) {
            int index = cell[a] + (corner >> a & 1);
            within = within && index >= 0 && index < frame->local.shape[a];
            offset += index * given->strides[a];
        }
        along = within ? level_set->sign * given->values[offset] : NAN;
    }
    if (!isfinite(along)) {
        along = 0;
        for (int k = 0; k < 3; k++)
            along += frame->directions[axis][k] * values->gradient[k][corner];
    }
    return along * frame->local.spacing[axis];
}

static double twist(const cfm_frame *frame, const cfm_values *values, int corner, int a, int b)
{
    double sum = 0;
    for (int k = 0; k < 3; k++)
        for (int l = 0; l < 3; l++)
            sum += frame->directions[a][k] * frame->local.spacing[a] *
                   values->hessian[cfm_hessian_entry[k][l]][corner] * frame->directions[b][l] *
                   frame->local.spacing[b];
    return sum;
}

/* From f(0), f'(0), f(1), f'(1) to the powers of u. */
static void to_powers(double *f, ptrdiff_t stride)
{
    double rise = f[2 * stride] - f[0];
    f[2 * stride] = 3 * rise - 2 * f[stride] - f[3 * stride];
    f[3 * stride] += f[stride] - 2 * rise;
}

void cfm_gals_cell(const cfm_level_set *level_set, int parts, const int cell[3],
                   cfm_gals_cubic *cubic)
{
    const cfm_frame *frame = cfm_gals_frame(level_set);
    int dim = frame->local.dim;
    cfm_values values;
    read_corners(level_set, parts, cell, 2, &values);
    *cubic = (cfm_gals_cubic){0};
    double *all = &cubic->of[0][0][0];
    static const ptrdiff_t strides[3] = {16, 4, 1};
    for (int c = 0; c < 1 << dim; c++) {
        double *at = all + 2 * ((c & 1) * strides[0] + (c >> 1 & 1) * strides[1] + (c >> 2));
        at[0] = values.value[c];
        for (int a = 0; a < dim; a++) {
            at[strides[a]] = slope(level_set, cell, &values, c, a) / parts;
            for (int b = 0; b < a; b++)
                at[strides[a] + strides[b]] = twist(frame, &values, c, a, b) / (parts * parts);
        }
        if (dim == 3) /* first order is enough for this one */
            at[strides[0] + strides[1] + 1] =
                (twist(frame, &values, c | 4, 0, 1) - twist(frame, &values, c & 3, 0, 1)) /
                (parts * parts);
    }
    for (int a = 0; a < dim; a++)
        for (int i = 0; i < 16; i++)
            to_powers(all + i / 4 * strides[(a + 1) % 3] + i % 4 * strides[(a + 2) % 3],
                      strides[a]);
}
