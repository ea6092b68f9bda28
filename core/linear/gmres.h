/* Restarted GMRES, from x = 0. */
#ifndef CFM_LINEAR_GMRES_H
#define CFM_LINEAR_GMRES_H

#include "core/cfm.h"
#include "core/support/pool.h"

/* It keeps a vector for each step, up to this many. */
enum { CFM_GMRES_RESTART = 150 };

typedef struct {
    size_t size;
    cfm_status (*apply)(void *user, const double *x, double *y); /* y = A x */
    void *user;
    double tolerance; /* on |b - A x| / |b| */
    int most_iterations;

    /* The rest may be left 0. */
    int restart;    /* fewer steps in a cycle than CFM_GMRES_RESTART */
    cfm_pool *pool; /* for long vectors; the result does not depend on it */
    /* r = b - A x. If given, it is called at the end of every cycle, so last of all with the x that
     * is returned, and the report holds the true residual and not the recurrence's. */
    cfm_status (*residual)(void *user, const double *x, double *r);
} cfm_gmres_task;

typedef struct {
    int iterations;
    double residual;
} cfm_gmres_report;

/* Stopping short of the tolerance is no failure: the report says how far it came. */
cfm_status cfm_gmres(const cfm_gmres_task *task, const double *b, double *x,
                     cfm_gmres_report *report, cfm_error *error);

#endif
