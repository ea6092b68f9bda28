/* In a body of high beta the gradient is small, but it shares the absolute error of the gradient
 * around it, which beta then multiplies in the flux. The flux through its surface is known well
 * from the other side. So such zones are solved a second time, alone, with that flux as their data
 * (excerpt.h). That gives their gradient the relative accuracy of the first solution. */
#ifndef CFM_READOUT_SECOND_H
#define CFM_READOUT_SECOND_H

#include "core/schemes/cfm/readout/readout.h"

typedef struct cfm_second cfm_second;

/* If the problem asks for a gradient that needs it, sets readout->second, or else warns. `*second`
 * borrows from the first solution; it may stay NULL, and is released after failure too. */
cfm_status cfm_second_solve(cfm_work *work, cfm_readout *readout, cfm_second **second);
void cfm_second_release(cfm_second *second);

#endif
