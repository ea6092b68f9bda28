/* What cfm_scheme reads from a solution. */
#ifndef CFM_SCHEMES_SIMPLEX_READOUT_READOUT_H
#define CFM_SCHEMES_SIMPLEX_READOUT_READOUT_H

#include "core/schemes/simplex/system/solve.h"

cfm_reading cfm_simplex_read(const cfm_solution *base, const double point[3], int region);
cfm_status cfm_simplex_differentiate(cfm_work *work, const cfm_solution *base, bool times_beta,
                                     double *vectors);
cfm_status cfm_simplex_integrate(cfm_work *work, const cfm_solution *base,
                                 cfm_integrals *integrals);
cfm_status cfm_simplex_trace(cfm_work *work, const cfm_solution *base, cfm_surface_mesh *meshes);

/* Half the integral of beta |grad u|^2, in the share that falls to one place. */
double cfm_place_energy(const cfm_simplex_solution *solution, size_t place, cfm_plain_row *row);

/* The integral of beta du/dn over a joint's share of a surface, on a side that is solved. */
static inline double cfm_joint_flux(const cfm_simplex_solution *solution, size_t number, int side)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    const cfm_joint *joint = (const cfm_joint *)mesh->joints.items + number;
    if (!cfm_zone_is_solved(mesh, cfm_mesh_slot(mesh, joint->slots[CFM_OUTSIDE])->zone))
        return solution->flows[number];
    return -solution->flows[number] - (side == CFM_INSIDE ? solution->sheets[number] : 0);
}

/* A zone's region, or -1 if that is not solved. */
static inline int cfm_solved_region(const cfm_mesh *mesh, int zone)
{
    return cfm_zone_is_solved(mesh, zone) ? mesh->zones.items[zone].region : -1;
}

#endif
