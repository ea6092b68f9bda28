#include "core/schemes/cfm/readout/stencils.h"

#include "core/support/lagrange.h"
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

cfm_axis_stencil cfm_axis_stencil_at(cfm_node_range nodes, double position)
{
    assert(nodes.count >= 1 && nodes.count <= CFM_MAX_WINDOW);
    cfm_axis_stencil out = {0};
    cfm_lagrange weights;
    cfm_lagrange_weights((double[CFM_LANES]){position - nodes.first}, nodes.count, 1, &weights);
    for (int i = 0; i < nodes.count; i++) {
        out.value[i] = weights.of[0][i][0];
        out.slope[i] = weights.of[1][i][0];
    }
    return out;
}
