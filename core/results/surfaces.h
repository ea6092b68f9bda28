/* The interfaces as meshes, with u and its flux on both sides. */
#ifndef CFM_RESULTS_SURFACES_H
#define CFM_RESULTS_SURFACES_H

#include "core/results/result.h"
#include "core/schemes/scheme.h"

cfm_status cfm_surfaces_read(cfm_work *work, const cfm_solution *solution, cfm_result *result);

#endif
