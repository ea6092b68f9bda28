/* What the files of this folder share: where each charge lies, and how it is represented. */
#ifndef CFM_SOLVE_CHARGES_PLACEMENT_H
#define CFM_SOLVE_CHARGES_PLACEMENT_H

#include "core/solve/charges/charges.h"
#include "core/solve/charges/known.h"

/* In cells: a charge this near to a surface is on it, and coincides with its own image. */
#define CFM_ON_SURFACE 1e-6

typedef struct {
    int zone;
    bool spread;
    /* The nearest surface or wall, if one is within a few cells. */
    int interface, face; /* -1 unless it is that */
    double distance;     /* in cells; infinite if there is none */
} cfm_placed_charge;

struct cfm_charges {
    const cfm_problem *problem;
    const cfm_geometry *geometry;
    cfm_placed_charge *placed; /* by charge */
    cfm_known *known;          /* by region */
    size_t region_count;
    double *density;   /* the source of the charges that are spread, at the nodes; or NULL */
    cfm_list wrappers; /* pointers to what the rewritten fields borrow, which it frees */
};

/* False in a body, and in a voxel where a beta that varies is 0. */
static inline bool cfm_node_takes_charge(const cfm_charges *charges, const int index[3])
{
    const cfm_zones *zones = &charges->geometry->zones;
    const cfm_material *material = &zones->items[cfm_zone_at(zones, index)].material;
    double beta = 1;
    if (charges->problem->voxels && material->beta_fields[0])
        cfm_field_evaluate_line(material->beta_fields[0], &zones->grid, index, 0, 1, 1, &beta);
    return cfm_material_is_solved(material) && beta > 0;
}

static inline int cfm_charge_region(const cfm_charges *charges, size_t charge)
{
    return charges->geometry->zones.items[charges->placed[charge].zone].region;
}

#endif
