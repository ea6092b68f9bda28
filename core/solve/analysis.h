/* One job on one grid: its geometry, the best scheme that takes it, its solution and its reports.
 */
#ifndef CFM_SOLVE_ANALYSIS_H
#define CFM_SOLVE_ANALYSIS_H

#include "core/results/reports.h"
#include "core/solve/cases.h"

typedef struct {
    cfm_problem *problem; /* a variant of the job, with the order that ran */
    cfm_geometry geometry;
    cfm_prepared *prepared;
    cfm_case own; /* whose fields are the result's */
    cfm_reports reports;
    double geometry_seconds, scheme_seconds, linear_seconds;
} cfm_analysis;

typedef enum {
    CFM_ANY_ORDER,  /* a lower one, with a warning, where a scheme objects */
    CFM_THIS_ORDER, /* an objection is a failure, CFM_UNSUPPORTED */
} cfm_latitude;

/* Of work->problem. Release `analysis` after failure too. */
cfm_status cfm_analysis_run(cfm_work *work, cfm_latitude latitude, cfm_analysis *analysis);
void cfm_analysis_release(cfm_work *work, cfm_analysis *analysis);

/* The scale that errors in u are judged by: its range, and with charges what they make a few cells
 * away. It is above rounding even where u is constant. */
double cfm_analysis_range(const cfm_analysis *analysis);

/* The problem whose fields a job returns. The caller destroys *posed. */
cfm_status cfm_analysis_pose(const cfm_problem *job, cfm_problem **posed, cfm_error *error);

/* The first scheme that admits a posed problem, whose order it lowers to suit. `objection` keeps
 * the last reason for that. */
cfm_status cfm_scheme_choose(cfm_problem *posed, const cfm_scheme **scheme,
                             cfm_objection *objection, cfm_error *error);

#endif
