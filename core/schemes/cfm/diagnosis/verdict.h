/* From an estimated error to a warning's severity. */
#ifndef CFM_DIAGNOSIS_VERDICT_H
#define CFM_DIAGNOSIS_VERDICT_H

#include "core/cfm.h"

/* Shares of u's variation. No error over 1e-3 may pass in silence, nor one over 1e-2 as minor, and
 * the estimates can be low by half. */
#define CFM_NOTICEABLE_ERROR 5e-4
#define CFM_SERIOUS_ERROR 5e-3

static inline cfm_severity cfm_severity_of(double share)
{
    return share > CFM_SERIOUS_ERROR ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR;
}

#endif
