/* A source or a reaction times each place's volume. Both are read at the same points, so where the
 * reaction rules, u = -f/c holds at every place. */
#ifndef CFM_SCHEMES_SIMPLEX_STIFFNESS_LUMPING_H
#define CFM_SCHEMES_SIMPLEX_STIFFNESS_LUMPING_H

#include "core/schemes/simplex/stiffness/stiffness.h"

typedef enum { CFM_LUMP_SOURCE, CFM_LUMP_REACTION } cfm_lumped;

/* Of work->problem. *lumps is NULL if it is 0 everywhere. Otherwise it is claimed, and the caller
 * frees it, after failure too. */
cfm_status cfm_lump(cfm_work *work, const cfm_stiffness *stiffness, cfm_lumped which,
                    double **lumps);

#endif
