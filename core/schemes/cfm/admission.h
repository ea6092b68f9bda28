/* What can be said of a job from its description alone: whether this scheme can pose it, and what
 * it would cost. */
#ifndef CFM_SCHEMES_CFM_ADMISSION_H
#define CFM_SCHEMES_CFM_ADMISSION_H

#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/scheme.h"

static inline const cfm_fit_kind *cfm_fit_kind_of(const cfm_problem *problem)
{
    return problem->correction == CFM_CORRECTION_HERMITE ? &cfm_hermite_fits : &cfm_polynomial_fits;
}

cfm_status cfm_corrected_admit(const cfm_problem *problem, cfm_objection *objection,
                               cfm_error *error);
cfm_cost cfm_corrected_cost(const cfm_problem *problem, double cut_cells);

#endif
