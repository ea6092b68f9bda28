/* What is read out of a solution, in the forms that scheme.h asks for. All of it comes from each
 * zone's smooth extension of u, so it keeps its order up to the surfaces. */
#ifndef CFM_READOUT_READOUT_H
#define CFM_READOUT_READOUT_H

#include "core/schemes/cfm/fits/correction.h"
#include "core/schemes/scheme.h"

typedef struct cfm_readout {
    const cfm_solution *solution;
    const cfm_corrections *corrections;
    bool balances; /* false if the data had to be changed to make the system solvable */
    /* A second solution, or NULL, that has the gradient in the zones that it solves: second.h. */
    const struct cfm_readout *second;
} cfm_readout;

static inline const cfm_geometry *cfm_readout_geometry(const cfm_readout *readout)
{
    return readout->solution->prepared->geometry;
}

static inline bool cfm_readout_solves(const cfm_readout *readout, int zone)
{
    return cfm_material_is_solved(&cfm_readout_geometry(readout)->zones.items[zone].material);
}

/* The solution that has a zone's gradient. */
static inline const cfm_readout *cfm_readout_of_gradient(const cfm_readout *readout, int zone)
{
    while (readout->second && cfm_readout_solves(readout->second, zone))
        readout = readout->second;
    return readout;
}

cfm_reading cfm_readout_probe(const cfm_readout *readout, const double point[3], int region);
cfm_status cfm_readout_differentiate(cfm_work *work, const cfm_readout *readout, bool times_beta,
                                     double *vectors);
cfm_status cfm_readout_integrate(cfm_work *work, const cfm_readout *readout,
                                 cfm_integrals *integrals);
cfm_status cfm_readout_trace(cfm_work *work, const cfm_readout *readout, cfm_surface_mesh *meshes);

#endif
