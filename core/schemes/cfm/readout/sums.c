/* The least sum of (change / doubt)^2 that balances every zone is the flow in a network: the zones
 * are its nodes, the doubts squared are its conductances, and each zone's lack is fed into it. The
 * zones form a tree, with the walls as ground, so it is solved from the leaves to the root. */
#include "core/schemes/cfm/readout/sums.h"

#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    bool grounded; /* it need not balance */
    double lack, to_ground, to_parent;
    double potential;
} junction;

static double conductance(const cfm_measured_flux *measured, double scale)
{
    return measured->doubt > 0 ? pow(measured->doubt / scale, 2) : 0;
}

/* What leaves through one face of a periodic axis comes back through the other. */
static bool is_wall(const cfm_problem *problem, int face)
{
    return face / 2 < problem->grid.dim && !problem->grid.periodic[face / 2];
}

/* Whether a body is one zone, with no cavity. */
static bool has_one_side(const cfm_zones *zones, int body)
{
    bool alone = true;
    for (int z = 1; z < (int)zones->count; z++)
        alone = alone && (z == body + 1 || (zones->items[z].interface != body &&
                                            zones->items[z].parent != body + 1));
    return alone;
}

/* The one surface of a conductor carries all its charge. */
static void impose_charges(const cfm_problem *problem, const cfm_zones *zones, cfm_zone_sums *sums)
{
    for (int k = 0; k < (int)problem->interface_count; k++)
        if (problem->interfaces[k].conductor && sums[k + 1].outer.doubt > 0 &&
            has_one_side(zones, k))
            sums[k + 1].outer =
                (cfm_measured_flux){-problem->interfaces[k].charge - sums[k + 1].known_flux, 0};
}

static void lay_network(const cfm_problem *problem, const cfm_zones *zones,
                        const cfm_zone_sums *sums, double scale, junction *network)
{
    for (size_t z = 0; z < zones->count; z++) {
        junction *own = &network[z];
        own->grounded =
            !cfm_material_is_solved(&zones->items[z].material) || !isfinite(sums[z].content);
        own->lack += sums[z].content - sums[z].inner_flux;
        own->to_parent = conductance(&sums[z].outer, scale);
        if (z > 0)
            network[zones->items[z].parent].lack += sums[z].outer.flux;
        for (int face = 0; face < 6; face++)
            if (is_wall(problem, face)) {
                own->lack -= sums[z].walls[face].flux;
                own->to_ground += conductance(&sums[z].walls[face], scale);
            }
    }
}

static void eliminate(const junction *own, junction *parent)
{
    double total = own->to_ground + own->to_parent;
    if (own->grounded) {
        parent->to_ground += own->to_parent;
    } else if (total > 0) {
        parent->to_ground += own->to_parent / total * own->to_ground;
        parent->lack += own->to_parent / total * own->lack;
    }
}

/* Sets a junction's potential, and returns the flow from it to its parent. */
static double substitute(junction *own, double parent)
{
    double total = own->to_ground + own->to_parent;
    if (own->grounded || total == 0)
        return -own->to_parent * parent;
    own->potential = (own->lack + own->to_parent * parent) / total;
    return own->to_parent / total * (own->lack - own->to_ground * parent);
}

static void correct(const cfm_problem *problem, double flow, double potential, double scale,
                    bool has_outside, cfm_zone_sums *sums)
{
    sums->outer.flux += has_outside ? flow : 0;
    sums->inner_flux += flow;
    for (int face = 0; face < 6; face++)
        if (is_wall(problem, face))
            sums->walls[face].flux += conductance(&sums->walls[face], scale) * potential;
}

bool cfm_balance_fluxes(const cfm_problem *problem, const cfm_zones *zones, cfm_zone_sums *sums)
{
    junction *network = cfm_allocate_zeros(zones->count, sizeof *network);
    if (!network)
        return false;
    impose_charges(problem, zones, sums);
    int deepest = 0;
    double scale = 0;
    for (size_t z = 0; z < zones->count; z++) {
        deepest = zones->items[z].depth > deepest ? zones->items[z].depth : deepest;
        scale = cfm_max(sums[z].outer.doubt, scale);
        for (int face = 0; face < 6; face++)
            scale = cfm_max(sums[z].walls[face].doubt, scale);
    }
    lay_network(problem, zones, sums, scale, network);
    for (int depth = deepest; depth > 0; depth--)
        for (size_t z = 1; z < zones->count; z++)
            if (zones->items[z].depth == depth)
                eliminate(&network[z], &network[zones->items[z].parent]);
    for (int depth = 0; depth <= deepest; depth++)
        for (size_t z = 0; z < zones->count; z++)
            if (zones->items[z].depth == depth) {
                double parent = z > 0 ? network[zones->items[z].parent].potential : 0;
                double flow = substitute(&network[z], parent);
                bool has_outside = z > 0 && cfm_material_is_solved(
                                                cfm_material_beside(zones, (int)z, CFM_OUTSIDE));
                correct(problem, flow, network[z].potential, scale, has_outside, &sums[z]);
            }
    free(network);
    return true;
}
