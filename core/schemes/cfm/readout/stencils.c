#include "core/schemes/cfm/readout/stencils.h"

#include "core/support/space.h"

cfm_node_range cfm_nodes_about(const cfm_grid *grid, int axis, double position, int width)
{
    cfm_node_range nodes = {cfm_floor(position - width / 2.0 + 1), width};
    if (!grid->periodic[axis]) {
        nodes.count = cfm_clamp(width, 1, grid->shape[axis]);
        nodes.first = cfm_clamp(nodes.first, 0, grid->shape[axis] - nodes.count);
    }
    return nodes;
}

/* Weight i is the product of (t - j) / (i - j) over the nodes j before it, and over those after. */
cfm_axis_stencil cfm_axis_stencil_at(cfm_node_range nodes, double position)
{
    static const double inverse_factorial[CFM_MAX_WINDOW] = {
        1, 1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040};
    assert(nodes.count >= 1 && nodes.count <= CFM_MAX_WINDOW);
    cfm_axis_stencil out = {.value = {1}};
    double t = position - nodes.first;
    for (int i = 1; i < nodes.count; i++) {
        out.slope[i] = out.slope[i - 1] * (t - (i - 1)) + out.value[i - 1];
        out.value[i] = out.value[i - 1] * (t - (i - 1));
    }
    double after = 1;
    double after_slope = 0;
    for (int i = nodes.count - 1, later = 0; i >= 0; i--, later++) {
        double scale = inverse_factorial[i] * inverse_factorial[later];
        out.slope[i] = scale * (out.slope[i] * after + out.value[i] * after_slope);
        out.value[i] *= scale * after;
        after_slope = after_slope * (i - t) - after;
        after *= i - t;
    }
    return out;
}
