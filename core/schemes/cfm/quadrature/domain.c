#include "core/schemes/cfm/quadrature/domain.h"

#include <string.h>

cfm_domain cfm_domain_of_box(const cfm_geometry *geometry, bool cut_seams)
{
    cfm_domain box = {geometry, .grid = &geometry->zones.grid};
    for (int k = 0; k < box.grid->dim; k++) {
        box.wraps[k] = box.grid->periodic[k] && !cut_seams;
        box.high[k] = box.grid->shape[k] - 1 - box.wraps[k];
    }
    return box;
}

cfm_domain cfm_domain_of_face(const cfm_domain *box, int axis, int side)
{
    cfm_domain face = *box;
    face.low[axis] = face.high[axis] = side * (box->grid->shape[axis] - 1);
    face.wraps[axis] = false;
    return face;
}

/* d/12 - d^2/24 + 19 d^3/720 - 3 d^4/160 in the inward difference d, as far as the nodes reach. */
double cfm_domain_end_weight(const cfm_domain *domain, int axis, int side, int index)
{
    static const double weights[CFM_GREGORY_NODES][CFM_GREGORY_NODES] = {
        {0},
        {-1.0 / 12, 1.0 / 12},
        {-1.0 / 8, 1.0 / 6, -1.0 / 24},
        {-109.0 / 720, 177.0 / 720, -87.0 / 720, 19.0 / 720},
        {-245.0 / 1440, 462.0 / 1440, -336.0 / 1440, 146.0 / 1440, -27.0 / 1440}};
    int depth = side ? domain->high[axis] - index : index - domain->low[axis];
    int reach = cfm_clamp(domain->high[axis] - domain->low[axis], 0, CFM_GREGORY_NODES - 1);
    return domain->wraps[axis] || depth < 0 || depth > reach ? 0 : weights[reach][depth];
}

double cfm_domain_weight(const cfm_domain *domain, int axis, int index)
{
    if (!cfm_domain_spans(domain, axis))
        return 1;
    return domain->grid->spacing[axis] * ((cfm_domain_end(domain, axis, index) < 0 ? 1 : 0.5) +
                                          cfm_domain_end_weight(domain, axis, 0, index) +
                                          cfm_domain_end_weight(domain, axis, 1, index));
}

/* Moves to the next node along an axis; false if there is none. */
static bool step_on(const cfm_domain *domain, int axis, int index[3])
{
    if (++index[axis] <= domain->high[axis])
        return true;
    index[axis] = domain->low[axis];
    return domain->wraps[axis];
}

static void list_edge(const cfm_domain *domain, const int index[3], int axis, cfm_list *out)
{
    const cfm_zones *zones = &domain->geometry->zones;
    int next[3] = {index[0], index[1], index[2]};
    if (!step_on(domain, axis, next))
        return;
    int own = cfm_zone_at(zones, index);
    for (int a = own, b = cfm_zone_at(zones, next); a != b;) {
        cfm_cut_edge edge = {.axis = axis, .surface = cfm_zones_cross(zones, &a, &b)};
        edge.step = cfm_zone_within(zones, own, edge.surface) ? 1 : -1;
        memcpy(edge.inside, edge.step > 0 ? index : next, sizeof edge.inside);
        cfm_list_append(out, &edge);
    }
}

/* Whether a line lies in the domain, and a surface may cut an edge that starts on it. */
static bool may_be_cut(const cfm_domain *domain, const int index[3])
{
    const cfm_zones *zones = &domain->geometry->zones;
    int zone = zones->of_line[cfm_grid_line_of(domain->grid, index)];
    bool mixed = zone == CFM_MIXED_LINE;
    for (int k = 0; k < domain->grid->dim - 1; k++) {
        int next[3] = {index[0], index[1], index[2]};
        if (index[k] < domain->low[k] || index[k] > domain->high[k])
            return false;
        if (step_on(domain, k, next))
            mixed = mixed || zones->of_line[cfm_grid_line_of(domain->grid, next)] != zone;
    }
    return mixed;
}

static void list_lines(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_domain *domain = shared;
    cfm_assert_dim(domain->grid);
    int last = domain->grid->dim - 1;
    for (size_t line = begin; line < end; line++) {
        int index[3];
        cfm_grid_line_index(domain->grid, line, domain->low[last], index);
        if (!may_be_cut(domain, index))
            continue;
        for (; index[last] <= domain->high[last]; index[last]++)
            for (int axis = 0; axis <= last; axis++)
                list_edge(domain, index, axis, out);
    }
}

bool cfm_domain_list_edges(cfm_pool *pool, const cfm_domain *domain, cfm_list *edges)
{
    cfm_domain shared = *domain;
    return cfm_collect(pool, cfm_grid_lines(domain->grid), cfm_grid_line_grain(domain->grid),
                       list_lines, &shared, edges);
}
