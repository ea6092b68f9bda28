/* Every condition on a surface, a wall or a seam, in one form. A coupling carries a flow, the flux
 * of beta grad u out of a place's zone over its share of the boundary:
 *
 *   flow = drive - conductance (u_place - u_other),     or if it is rigid,  u_place = u_other +
 * drive.
 *
 * With no other place, u_other is 0. Otherwise the flow out of that one is -flow - sheet, where the
 * sheet is the jump in flux. There is a coupling for each of the mesh's joints, and then for each
 * of its contacts. The potential of a conductor is a further place, after all of the mesh's. */
#ifndef CFM_SCHEMES_SIMPLEX_SYSTEM_COUPLINGS_H
#define CFM_SCHEMES_SIMPLEX_SYSTEM_COUPLINGS_H

#include "core/schemes/simplex/stiffness/stiffness.h"

typedef struct {
    uint32_t place;     /* the outer side, if that is solved; CFM_NONE if nothing is coupled */
    uint32_t other;     /* or CFM_NONE */
    double conductance; /* infinite if it is rigid */
    double gain;        /* the drive over the condition's datum */
} cfm_flow_coupling;

static inline size_t cfm_coupling_count(const cfm_mesh *mesh)
{
    return mesh->joints.count + mesh->contacts.count;
}

static inline bool cfm_coupling_is_rigid(const cfm_flow_coupling *coupling)
{
    return coupling->conductance == INFINITY;
}

/* With the conductors'. */
static inline size_t cfm_value_count(const cfm_mesh *mesh)
{
    return cfm_place_count(mesh) + mesh->geometry->problem->interface_count;
}

typedef struct {
    double *drives; /* by coupling */
    double *sheets; /* by joint */
} cfm_drives;

/* From the kinds of condition, which fills `couplings`; and from their data, which adds to zeros.
 */
cfm_status cfm_couple_surfaces(cfm_work *work, const cfm_stiffness *stiffness,
                               cfm_flow_coupling *couplings);
cfm_status cfm_couple_walls(cfm_work *work, const cfm_stiffness *stiffness,
                            cfm_flow_coupling *couplings);
cfm_status cfm_drive_surfaces(cfm_work *work, const cfm_stiffness *stiffness,
                              const cfm_flow_coupling *couplings, const cfm_drives *drives);
cfm_status cfm_drive_walls(cfm_work *work, const cfm_stiffness *stiffness,
                           const cfm_flow_coupling *couplings, const cfm_drives *drives);

#endif
