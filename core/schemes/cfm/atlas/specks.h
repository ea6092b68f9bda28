/* Parts of an interface that slip between the nodes: specks, films and wires. */
#ifndef CFM_ATLAS_SPECKS_H
#define CFM_ATLAS_SPECKS_H

#include "core/schemes/cfm/atlas/atlas.h"

/* The first that is found, if any. Needs only the atlas's sites. */
cfm_spot cfm_find_speck(cfm_pool *pool, const cfm_atlas *atlas);

#endif
