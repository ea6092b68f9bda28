/* Warnings of what the mesh leaves unresolved, weighed by how much of a solution lies there. */
#ifndef CFM_SCHEMES_SIMPLEX_DIAGNOSIS_H
#define CFM_SCHEMES_SIMPLEX_DIAGNOSIS_H

#include "core/schemes/simplex/system/solve.h"

/* The slots within the mesh's flaws. The caller frees the list's items, after failure too. It also
 * warns of interfaces that the mesh has no facet of. */
cfm_status cfm_find_doubts(cfm_work *work, const cfm_mesh *mesh, cfm_list *doubts);

void cfm_simplex_diagnose(cfm_work *work, const cfm_simplex_solution *solution,
                          const cfm_list *doubts);

#endif
