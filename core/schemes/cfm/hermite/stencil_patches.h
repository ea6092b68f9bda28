/* The paper's patches: one for each stencil that crosses a surface, about its node's projection,
 * with a ghost for each link. */
#ifndef CFM_HERMITE_STENCIL_PATCHES_H
#define CFM_HERMITE_STENCIL_PATCHES_H

#include "core/schemes/cfm/atlas/atlas.h"

/* Otherwise as cfm_patches_share. */
cfm_status cfm_patches_for_stencils(cfm_work *work, const cfm_zones *zones, const cfm_band *band,
                                    cfm_level_set *const *level_sets, cfm_sites *sites,
                                    cfm_patches *patches);

/* The patch of the stencil nearest to a point, if that crosses the surface; else CFM_NONE. */
uint32_t cfm_stencil_patch(const cfm_atlas *atlas, int surface, const double point[3]);

#endif
