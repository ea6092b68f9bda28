/* A contact is judged by high differences of u along the wall, away from the surface: they are tiny
 * where u is smooth. The constants were set on the exact solutions r^lambda in wedges of 25 to 88
 * degrees, with ratios of beta from 1e-3 to 1e3. */
#include "core/schemes/cfm/diagnosis/contacts.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/diagnosis/verdict.h"

enum { NODES = 8 }; /* for a seventh difference */

/* At a singularity the seventh difference is over this share of the fifth. */
#define SINGULAR 0.1

/* On a Dirichlet wall the error is at most about the seventh difference. On a Neumann or Robin wall
 * flux leaks at an oblique contact, and it is up to this many times more. Order 2 then does as
 * well, or up to 18 times better. */
#define LEAK_GAIN 50.0

/* The cosine between the normals from which a contact is fully oblique: 88 degrees. */
#define OBLIQUE 0.03

typedef struct {
    double error;
    bool leaks;
    int surface;
    double at[3];
} contact;

/* The fifth and the seventh difference from a node on, or zeros if its zone ends sooner. */
static void take_differences(const cfm_readout *readout, const int first[3], int axis, int step,
                             double out[2])
{
    const cfm_zones *zones = &cfm_readout_geometry(readout)->zones;
    int index[3] = {first[0], first[1], first[2]};
    double values[NODES];
    out[0] = out[1] = 0;
    for (int i = 0; i < NODES; i++, index[axis] += step) {
        int wrapped[3];
        if (!cfm_grid_locate(&zones->grid, index, wrapped) ||
            cfm_zone_at(zones, wrapped) != cfm_zone_at(zones, first))
            return;
        values[i] = readout->solution->u[cfm_grid_node(&zones->grid, wrapped)] +
                    readout->solution->problem->mean_gradient[axis] *
                        (index[axis] - wrapped[axis]) * zones->grid.spacing[axis];
    }
    for (int order = 1; order < NODES; order++) {
        for (int i = 0; i + order < NODES; i++)
            values[i] -= values[i + 1];
        if (order == NODES - 3)
            out[0] = fabs(values[0]);
    }
    out[1] = fabs(values[0]);
}

static double obliquity(const cfm_geometry *geometry, int surface, int face, const double point[3])
{
    double on_wall[3] = {point[0], point[1], point[2]};
    double normal[3];
    on_wall[face / 2] = cfm_problem_face(geometry->problem, face / 2, face % 2);
    cfm_distance_and_normal(cfm_surface_level_set(geometry, surface), on_wall, normal);
    return cfm_min(fabs(normal[face / 2]) / OBLIQUE, 1);
}

/* Along each line of the wall on which a band node has a neighbour in another zone. */
static void measure_node(const cfm_readout *readout, const cfm_band_node *node, int face,
                         contact worst[2])
{
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    bool fixed = readout->solution->problem->walls[face / 2][face % 2].kind == CFM_WALL_DIRICHLET;
    for (uint32_t bits = node->others; bits; bits &= bits - 1) {
        int neighbour = __builtin_ctz(bits);
        int axis = cfm_neighbour_axis(neighbour);
        if (axis < 0 || axis == face / 2)
            continue;
        double differences[2];
        take_differences(readout, node->index, axis, -cfm_neighbour_step(neighbour, axis),
                         differences);
        contact own = {differences[1],
                       .surface =
                           cfm_band_crossings(&geometry->zones, node, 1U << neighbour).surfaces[0]};
        cfm_grid_point(&geometry->zones.grid, node->index, own.at);
        if (!fixed && differences[1] > SINGULAR * differences[0]) {
            double gain = LEAK_GAIN * obliquity(geometry, own.surface, face, own.at);
            own.leaks = gain > 1;
            own.error *= cfm_max(gain, 1);
        }
        if (own.error > worst[own.leaks].error)
            worst[own.leaks] = own;
    }
}

/* The worst contact that does not leak, and the worst that does. Nodes on a wall and next to it. */
static void find_worst(const cfm_readout *readout, contact worst[2])
{
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    const cfm_grid *grid = &geometry->zones.grid;
    const cfm_band *band = &geometry->band;
    cfm_assert_dim(grid);
    for (const cfm_band_node *node = band->nodes; node < band->nodes + band->count; node++)
        for (int face = 0; face < 2 * grid->dim; face++) {
            int k = face / 2;
            int depth = face % 2 ? grid->shape[k] - 1 - node->index[k] : node->index[k];
            if (depth <= 1 && !grid->periodic[k] &&
                cfm_readout_solves(readout, cfm_zone_at(&geometry->zones, node->index)))
                measure_node(readout, node, face, worst);
        }
}

cfm_status cfm_check_contacts(cfm_work *work, const cfm_readout *readout, double variation,
                              cfm_objection *objection)
{
    contact worst[2] = {{0}};
    find_worst(readout, worst);
    const contact *found = &worst[worst[1].error > CFM_NOTICEABLE_ERROR * variation];
    double share = found->error / variation;
    if (!(share > CFM_NOTICEABLE_ERROR))
        return CFM_OK;
    int interface = cfm_readout_geometry(readout)->zones.items[found->surface].interface;
    cfm_interface_text name = cfm_problem_name_interface(work->problem, interface);
    cfm_point_text at = cfm_format_point(work->problem->grid.dim, found->at);
    if (found->leaks)
        return cfm_object(objection, "wall_contact", interface, found->at,
                          "%s meets a wall at a slant near %s, where the solution is singular",
                          name.text, at.text);
    cfm_warn(work->warnings, "wall_contact", cfm_severity_of(share), interface, found->at,
             "Near %s, %s meets a wall and the solution is not smooth, so it may err there by "
             "%.1g. Refine the grid, or compare two grids before relying on it.",
             at.text, name.text, found->error);
    return CFM_OK;
}
