/* u and its derivatives as the user sees them: what the scheme solved for, plus the regions' known
 * parts, and within a body its potential if that is one number, or else NaN. */
#ifndef CFM_RESULTS_FIELDS_H
#define CFM_RESULTS_FIELDS_H

#include "core/results/result.h"
#include "core/schemes/scheme.h"

/* The potential of the body whose condition this interface holds; NaN unless it is one number. */
double cfm_body_potential(const cfm_solution *solution, int body);

/* A region's known part and its gradient at one point; 0 if it has none. */
double cfm_known_at(const cfm_problem *problem, int region, const double point[3],
                    double gradient[3]);

/* Fills the result's probes, gradient, flux and solution. It takes solution->u, so it comes last.
 */
cfm_status cfm_fields_read(cfm_work *work, cfm_solution *solution, cfm_result *result);

#endif
