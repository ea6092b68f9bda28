/* Whether the high order can be trusted on a job. Where order 2 is likely to be the better, these
 * object, each as early as it can. Where it is not, but the order drops, they warn. */
#ifndef CFM_SCHEMES_CFM_TRUST_H
#define CFM_SCHEMES_CFM_TRUST_H

#include "core/schemes/cfm/system/equations.h"
#include "core/schemes/scheme.h"

/* In the order of the work: before the atlas is laid, before any fit, before the couplings, before
 * the data, before the linear solve, and after it. */
cfm_status cfm_trust_geometry(const cfm_geometry *geometry, cfm_objection *objection);
cfm_status cfm_trust_atlas(cfm_work *work, const cfm_atlas *atlas, cfm_objection *objection);
cfm_status cfm_trust_media(const cfm_corrections *corrections, cfm_objection *objection);
cfm_status cfm_trust_couplings(const cfm_couplings *couplings, cfm_objection *objection);
cfm_status cfm_trust_fits(const cfm_operator *left, cfm_corrections *corrections,
                          cfm_objection *objection);
cfm_status cfm_trust_solution(cfm_work *work, const cfm_corrections *corrections,
                              const cfm_nodal_solution *solution, cfm_objection *objection);

#endif
