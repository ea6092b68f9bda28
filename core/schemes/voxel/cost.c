#include "core/schemes/voxel/cost.h"

#include "core/linear/network.h"
#include "core/schemes/voxel/walls.h"

/* The share of an image that is taken to conduct, if some may not and its voxels are not at hand.
 * The memory is then within about a factor of 3 for any share. */
#define TYPICAL_SHARE 0.28

/* The share of the rows that repeat no other, among labels in grains a few voxels wide. */
#define DISTINCT_SHARE 0.2

/* For u, the regions and the numbering; and to read them. */
#define BYTES_PER_VOXEL 10.25
#define SECONDS_PER_VOXEL 2e-8

enum { SAMPLED_VOXELS = 1024 };

static const cfm_field *varying_beta(const cfm_material *material)
{
    const cfm_field *beta = material->beta_fields[0];
    return beta && !cfm_field_get_traits(beta)->constant ? beta : NULL;
}

/* 1 or 0, or the typical share if that cannot be told yet. */
static double chance_to_conduct(const cfm_problem *problem, size_t node, bool insulators)
{
    if (!problem->voxel_regions && problem->region_count > 1)
        return insulators ? TYPICAL_SHARE : 1;
    size_t region = problem->voxel_regions ? problem->voxel_regions[node] : 0;
    if (region >= problem->region_count ||
        !cfm_material_is_solved(&problem->media[region].material))
        return 0;
    const cfm_field *field = varying_beta(&problem->media[region].material);
    if (field && cfm_field_get_traits(field)->sampled && !cfm_field_get_traits(field)->has_values)
        return TYPICAL_SHARE;
    int index[3];
    double beta = 1;
    cfm_grid_index(&problem->grid, node, index);
    if (field)
        cfm_field_evaluate_line(field, &problem->grid, index, 0, 1, 1, &beta);
    return beta > 0;
}

/* Multiples of the golden ratio fall evenly, and in step with no pattern. */
static double count_unknowns(const cfm_problem *problem, bool insulators)
{
    const double golden = (sqrt(5) - 1) / 2;
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double found = 0;
    for (int k = 0; k < SAMPLED_VOXELS; k++)
        found += chance_to_conduct(problem, (size_t)(fmod(k * golden, 1) * nodes), insulators);
    return nodes * found / SAMPLED_VOXELS;
}

cfm_cost cfm_voxel_cost(const cfm_problem *problem, double cut_cells)
{
    (void)cut_cells;
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    bool insulators = false;
    bool varies = false;
    bool reacts = false;
    double walls = 0;
    for (size_t region = 0; region < problem->region_count; region++) {
        const cfm_material *material = &problem->media[region].material;
        insulators = insulators || !cfm_material_is_solved(material);
        varies = varies || varying_beta(material);
        reacts = reacts || !cfm_field_is_zero(material->reaction);
    }
    for (int k = 0; k < problem->grid.dim; k++)
        walls += 2 * nodes / problem->grid.shape[k];
    double unknowns = count_unknowns(problem, insulators);
    double distinct = varies ? 1 : problem->region_count > 1 ? DISTINCT_SHARE : 0;
    cfm_cost all =
        cfm_network_cost(problem->linear, problem->grid.dim, unknowns, distinct * unknowns);
    all.bytes += nodes * (BYTES_PER_VOXEL + sizeof(double) * varies) +
                 unknowns * sizeof(double) * reacts + walls * sizeof(cfm_wall_slope);
    all.seconds += nodes * SECONDS_PER_VOXEL;
    return all;
}
