/* A capacitance needs only the flux that leaves each electrode, once for each of many solutions.
 * The stencils' own sum over the links into an electrode gives that with no quadrature, and to the
 * accuracy of u, where the equation around it is Laplace's. */
#ifndef CFM_READOUT_ELECTRODES_H
#define CFM_READOUT_ELECTRODES_H

#include "core/schemes/cfm/readout/readout.h"

/* Sets the electrodes' fluxes and nothing else. It sets none, and `summed` is false, if one of them
 * touches a wall, has a cavity or lies in a medium that is not that plain. */
cfm_status cfm_electrodes_sum_links(cfm_work *work, const cfm_readout *readout,
                                    cfm_interface_report *interfaces, bool *summed);

#endif
