/* The left sides of the surfaces' two conditions (geometry/sides.h), with beta taken into them, so
 * that `flux` multiplies du/dn. */
#ifndef CFM_FITS_CONDITIONS_H
#define CFM_FITS_CONDITIONS_H

#include "core/schemes/cfm/fits/correction.h"

typedef struct {
    cfm_condition (*of_surface)[2]; /* at one of its points */
    cfm_condition (*of_point)[2];   /* of the sections; NULL if none varies along its surface */
} cfm_conditions;

/* A point beyond a wall may have no value, and is then left out of the fits; within the box that is
 * an error. Release `conditions` after failure too. */
cfm_status cfm_conditions_read(cfm_work *work, const cfm_corrections *corrections,
                               cfm_conditions *conditions);
void cfm_conditions_release(cfm_conditions *conditions);

static inline const cfm_condition *cfm_conditions_at(const cfm_conditions *conditions, int surface,
                                                     size_t point)
{
    return conditions->of_point ? conditions->of_point[point] : conditions->of_surface[surface];
}

/* Whether both have a value. */
static inline bool cfm_conditions_are_finite(const cfm_condition pair[2])
{
    return isfinite(pair[0].value[0] + pair[0].value[1] + pair[0].flux[0] + pair[0].flux[1] +
                    pair[1].flux[0] + pair[1].flux[1]);
}

#endif
