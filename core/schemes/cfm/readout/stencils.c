#include "core/schemes/cfm/readout/stencils.h"

#include "core/support/space.h"

cfm_axis_stencil cfm_axis_stencil_at(const cfm_grid *grid, int axis, double position, int width)
{
    if (axis >= grid->dim)
        return (cfm_axis_stencil){0, 1, {1}, {0}};
    cfm_axis_stencil out = {.first = cfm_floor(position - width / 2.0 + 1), .count = width};
    if (!grid->periodic[axis]) {
        out.count = cfm_clamp(width, 1, grid->shape[axis]);
        out.first = cfm_clamp(out.first, 0, grid->shape[axis] - out.count);
    }
    for (int i = 0; i < out.count; i++) {
        double value = 1;
        double slope = 0;
        double scale = 1;
        for (int j = 0; j < out.count; j++) {
            if (j == i)
                continue;
            slope = slope * (position - out.first - j) + value;
            value *= position - out.first - j;
            scale *= i - j;
        }
        out.value[i] = value / scale;
        out.slope[i] = slope / (scale * grid->spacing[axis]);
    }
    return out;
}
