/* What an image takes to solve. */
#ifndef CFM_SCHEMES_VOXEL_COST_H
#define CFM_SCHEMES_VOXEL_COST_H

#include "core/schemes/scheme.h"

/* As in cfm_scheme. */
cfm_cost cfm_voxel_cost(const cfm_problem *problem, double cut_cells);

#endif
