/* The problem that a solution poses in some of its zones alone. The other zones become insulators,
 * which pass on the flux that the solution has there. The unknown is u less its level in each
 * connected part, so that small differences of u are not lost beside that level. */
#ifndef CFM_READOUT_EXCERPT_H
#define CFM_READOUT_EXCERPT_H

#include "core/schemes/cfm/readout/levels.h"
#include "core/schemes/cfm/readout/readout.h"

typedef struct cfm_excerpt cfm_excerpt;

/* A condition of the whole problem. */
typedef struct {
    const cfm_excerpt *excerpt;
    const cfm_wall *wall;
} cfm_shifted_wall;

/* Its fields point into it, so it is never copied. */
struct cfm_excerpt {
    cfm_readout whole;
    bool *kept; /* by zone */
    cfm_levels levels;
    cfm_shifted_wall *walls; /* the faces', then the interfaces' */
    cfm_problem *problem;
    cfm_geometry geometry; /* the whole's, but for the list of zones */
};

/* Takes over `kept`, which is set for solved zones alone, and finds the levels. Release `excerpt`
 * after failure too. */
cfm_status cfm_excerpt_start(cfm_work *work, const cfm_readout *whole, bool *kept,
                             cfm_excerpt *excerpt);

/* Makes the problem and its geometry. CFM_UNSUPPORTED, with no error, if the zones do not come
 * apart: a conductor touches them, or each interface between them also has a surface elsewhere. */
cfm_status cfm_excerpt_pose(cfm_work *work, cfm_excerpt *excerpt);
void cfm_excerpt_release(cfm_excerpt *excerpt);

#endif
