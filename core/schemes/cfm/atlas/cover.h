/* Chooses leaders among the sites, so that every site is near one that faces the same way. */
#ifndef CFM_ATLAS_COVER_H
#define CFM_ATLAS_COVER_H

#include "core/schemes/cfm/atlas/sites.h"

/* Returns, for each site, the number of the nearest leader of its surface within `radius` whose
 * normal makes a cosine above `alignment` with its own. A leader gets its own number. The caller
 * frees the array; NULL when memory runs out. */
uint32_t *cfm_sites_cover(cfm_pool *pool, const cfm_sites *sites, double radius, double alignment);

#endif
