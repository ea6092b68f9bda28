/* The source: f / beta at each node, from its own zone. */
#ifndef CFM_FITS_SOURCES_H
#define CFM_FITS_SOURCES_H

#include "core/schemes/cfm/fits/correction.h"

/* Leaves *sources NULL when every source is 0. The caller frees it, after failure too. */
cfm_status cfm_sources_at_nodes(cfm_work *work, const cfm_corrections *corrections,
                                double **sources);

#endif
