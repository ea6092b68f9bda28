/* A sample of the gradient and of its error, at some points of the surfaces. */
#ifndef CFM_READOUT_SURVEY_H
#define CFM_READOUT_SURVEY_H

#include "core/schemes/cfm/readout/readout.h"

/* The greatest found in one zone. */
typedef struct {
    double gradient, source;
    double roughness; /* as in window.h */
    double flux;      /* of what the surfaces' conditions and their other sides give (traces.h) */
    double miss;      /* by how much the zone's own reading differs from that flux */
    double at[3];     /* where */
    double fair;      /* the error that a plain fourth-order difference would leave in that flux */
    double change;    /* of its gradient, from the readout's first solution to its second */
} cfm_zone_survey;

/* One for each zone, which the caller frees; NULL when memory runs out. */
cfm_zone_survey *cfm_survey_zones(cfm_pool *pool, const cfm_readout *readout);

#endif
