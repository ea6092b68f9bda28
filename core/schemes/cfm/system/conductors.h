/* Floating conductors. Each is an electrode at the potential for which the flux of the fits around
 * it, summed by quadrature, is its charge. That potential is a linear function of u. */
#ifndef CFM_SYSTEM_CONDUCTORS_H
#define CFM_SYSTEM_CONDUCTORS_H

#include "core/schemes/cfm/fits/couplings.h"
#include "core/schemes/cfm/system/feedback.h"

typedef struct {
    cfm_feedback feedback; /* a lambda for each interface; none if there is no conductor */
    double *capacities;    /* what a unit of each potential adds to the charge, while u is held */
    cfm_list points;       /* of the quadrature, by patch */
} cfm_conductors;

/* Release `conductors` after failure too. */
cfm_status cfm_conductors_build(cfm_work *work, const cfm_corrections *corrections,
                                const cfm_couplings *couplings, cfm_conductors *conductors);
void cfm_conductors_release(cfm_conductors *conductors);

/* The potentials if u were 0, from corrections that were fitted as if it were. */
void cfm_conductors_offsets(const cfm_conductors *conductors, const cfm_corrections *corrections,
                            double *offsets);

#endif
