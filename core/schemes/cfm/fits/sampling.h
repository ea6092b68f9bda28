/* A term of the equation at each node, from the node's own zone. */
#ifndef CFM_FITS_SAMPLING_H
#define CFM_FITS_SAMPLING_H

#include "core/schemes/cfm/fits/correction.h"

/* `roots` is s at the nodes, and may be NULL if no beta varies. Leaves *values NULL when the term
 * is 0 everywhere. The caller frees it, after failure too. */
cfm_status cfm_term_at_nodes(cfm_work *work, const cfm_corrections *corrections, cfm_term term,
                             const double *roots, double **values);

#endif
