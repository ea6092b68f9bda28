/* A smooth level set from nothing but signs. */
#ifndef CFM_FIELDS_SAMPLES_MASK_H
#define CFM_FIELDS_SAMPLES_MASK_H

#include "core/fields/signs.h"
#include "core/support/work.h"

/* The samples that a plain blur would have moved to the other side. */
typedef struct {
    double share; /* their number over that of the faces between the two sides */
    double at[3]; /* the position of the first */
} cfm_thin_parts;

/* Fills `phi`, in the order of `signs`, with values from -1 to 1 that keep each sign. */
cfm_status cfm_mask_blur(cfm_work *work, const cfm_signs *signs, double *phi, cfm_thin_parts *thin);

#endif
