/* Warnings that only the finished solution can justify. */
#ifndef CFM_RESULTS_DIAGNOSIS_H
#define CFM_RESULTS_DIAGNOSIS_H

#include "core/linear/system.h"

/* Whether some interface meets a wall, so that the diagnosis needs finished corrections. */
bool cfm_interfaces_meet_walls(const cfm_geometry *geometry);

/* `finished` says whether the corrections where beta jumps were fitted with u. */
void cfm_diagnose(cfm_work *work, const cfm_corrections *corrections, bool finished,
                  const cfm_solution *solution);

#endif
