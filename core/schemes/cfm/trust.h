/* Whether the high order can be trusted on a job. Where order 2 is likely to be the better, these
 * object, each as early as it can. Where it is not, but the order drops, they warn. */
#ifndef CFM_SCHEMES_CFM_TRUST_H
#define CFM_SCHEMES_CFM_TRUST_H

#include "core/schemes/cfm/system/equations.h"
#include "core/schemes/scheme.h"

/* Before any fit. */
cfm_status cfm_trust_shapes(cfm_work *work, const cfm_atlas *atlas, cfm_objection *objection);
cfm_status cfm_trust_media(const cfm_corrections *corrections, cfm_objection *objection);

/* Once the couplings are found; once the data are fitted; and once u is known. */
cfm_status cfm_trust_couplings(const cfm_couplings *couplings, cfm_objection *objection);
cfm_status cfm_trust_fits(const cfm_corrections *corrections, cfm_objection *objection);
cfm_status cfm_trust_solution(cfm_work *work, const cfm_corrections *corrections,
                              const cfm_nodal_solution *solution, cfm_objection *objection);

#endif
