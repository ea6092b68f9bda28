/* The integrals of a solution over the walls, the interfaces and the regions. */
#ifndef CFM_RESULTS_INTEGRALS_H
#define CFM_RESULTS_INTEGRALS_H

#include "core/results/reports.h"
#include "core/schemes/scheme.h"

/* Adds the tables of walls and interfaces, and of regions if they are wanted. Those of the known
 * parts are not included; `boundary`, if not NULL, gains the points for them. */
cfm_status cfm_integrals_read(cfm_work *work, const cfm_solution *solution, bool regions,
                              cfm_list *boundary, cfm_reports *reports);

#endif
