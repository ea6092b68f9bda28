/* The level of a body of high beta that nothing holds follows from the flux that leaves it, so an
 * error in that flux is divided by the low beta around it. */
#ifndef CFM_DIAGNOSIS_FLOATING_H
#define CFM_DIAGNOSIS_FLOATING_H

#include "core/schemes/cfm/readout/readout.h"
#include "core/schemes/cfm/system/clusters.h"

/* Warns of bodies whose level may be off, or objects if order 2 would have it right. */
cfm_status cfm_check_floating(cfm_work *work, const cfm_readout *readout,
                              const cfm_clusters *clusters, double variation,
                              cfm_objection *objection);

#endif
