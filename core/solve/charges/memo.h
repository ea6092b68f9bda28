/* Four numbers kept for each point at which they were found. Many threads may use it at once. */
#ifndef CFM_SOLVE_CHARGES_MEMO_H
#define CFM_SOLVE_CHARGES_MEMO_H

#include "core/support/work.h"

typedef struct cfm_memo cfm_memo;

/* With room for about this many points; it ignores any more. The caller frees *memo. */
cfm_status cfm_memo_create(cfm_work *work, size_t points, cfm_memo **memo);

bool cfm_memo_recall(cfm_memo *memo, const double point[3], double found[4]);
void cfm_memo_keep(cfm_memo *memo, const double point[3], const double found[4]);

#endif
