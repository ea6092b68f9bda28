/* u and its gradient between the nodes, by interpolating one zone's extension. */
#ifndef CFM_READOUT_PROBES_H
#define CFM_READOUT_PROBES_H

#include "core/schemes/cfm/fits/correction.h"

cfm_probe cfm_probe_zone(const cfm_corrections *corrections, const double *u, int zone,
                         const double point[3]);

#endif
