/* Parts of an interface that slip between the nodes, and so have no effect. */
#ifndef CFM_ATLAS_SPECKS_H
#define CFM_ATLAS_SPECKS_H

#include "core/schemes/cfm/atlas/atlas.h"

void cfm_warn_of_specks(cfm_work *work, const cfm_atlas *atlas);

#endif
