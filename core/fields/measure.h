/* Cheap measures of what a field will cost a solve, without preparing it. */
#ifndef CFM_FIELDS_MEASURE_H
#define CFM_FIELDS_MEASURE_H

#include "core/fields/field.h"

/* The memory that it owns, and the time for one value. */
cfm_cost cfm_field_cost(const cfm_field *field);

typedef struct {
    double cut_cells; /* NaN for samples that have no values */
    bool rough;       /* it seems to have corners, or parts only a few cells wide */
    cfm_cost cost;    /* of making the level set, and of reading it as often as a scheme does */
} cfm_interface_measure;

/* Of a field as a level set on `grid`. It takes about `seconds` at most, and gives the same answer
 * every time. */
cfm_interface_measure cfm_interface_estimate(const cfm_field *field, const cfm_grid *grid,
                                             double seconds);

#endif
