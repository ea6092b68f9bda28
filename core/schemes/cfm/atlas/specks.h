/* Parts of an interface that slip between the nodes, and so have no effect. */
#ifndef CFM_ATLAS_SPECKS_H
#define CFM_ATLAS_SPECKS_H

#include "core/geometry/geometry.h"

void cfm_warn_of_specks(cfm_work *work, const cfm_geometry *geometry);

#endif
