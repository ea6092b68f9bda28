/* Samples at the nodes may jump at a surface, so beside one they are continued from one zone. */
#ifndef CFM_SCHEMES_SIMPLEX_STIFFNESS_ONE_SIDED_H
#define CFM_SCHEMES_SIMPLEX_STIFFNESS_ONE_SIDED_H

#include "core/schemes/simplex/mesh/mesh.h"

/* A linear model of the samples of a zone around one cell. It starts as zeros. */
typedef struct {
    const cfm_field *field;
    int zone, cell[3];
    double coefficients[4]; /* from the cell's lowest node; NaN if the zone has no sample there */
    bool rough;             /* they fit no plane, and the model is the least of them, or 0 */
} cfm_one_sided;

/* The model's value at a position in cells. It is made anew unless it already serves there. With a
 * `wall_axis` that is not -1, only the nodes of that wall count. */
double cfm_one_sided_read(const cfm_mesh *mesh, const cfm_field *field, int zone, int wall_axis,
                          const double at[3], cfm_one_sided *model);

/* The one of least size, or 0 if they differ in sign. A NaN in `a` yields `b`. */
static inline double cfm_minmod(double a, double b)
{
    return a * b <= 0 ? 0 : fabs(a) < fabs(b) ? a : b;
}

#endif
