/* The paper's section centres: one for each cut cell of the level set's own grid. */
#ifndef CFM_HERMITE_OWN_SITES_H
#define CFM_HERMITE_OWN_SITES_H

#include "core/schemes/cfm/atlas/sites.h"

/* Looks for those cells around `sites`. Release `own` after failure too. */
cfm_status cfm_sites_of_own_grids(cfm_work *work, const cfm_zones *zones, const cfm_sites *sites,
                                  cfm_level_set *const *level_sets, cfm_sites *own);

/* The diagonal of such a cell. */
double cfm_own_cell_diagonal(const cfm_level_set *level_set);

#endif
