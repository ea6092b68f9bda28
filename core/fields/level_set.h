/* A user's level set made ready for use on a grid: negative inside, and as smooth as its data
 * allow. Nothing changes it once it is made, so many threads may read it at once. */
#ifndef CFM_FIELDS_LEVEL_SET_H
#define CFM_FIELDS_LEVEL_SET_H

#include "core/fields/field.h"
#include "core/fields/signs.h"
#include "core/support/work.h"

typedef struct cfm_level_set cfm_level_set;

/* Nodes [begin, end) of one line of a grid. */
typedef struct {
    size_t line;
    int begin, end;
} cfm_run;

typedef struct {
    cfm_run *items; /* by line, then by position; the owner frees it */
    size_t count, capacity;
} cfm_runs;

typedef struct {
    bool positive_inside;
    bool uses_kappa; /* its curvature is wanted, which the least noise spoils */
    int degree;      /* as in cfm_field_evaluate */
} cfm_level_set_use;

/* Borrows `field`. Of samples, a mask is blurred, a clamped plateau becomes a gap of known sign, a
 * tanh profile is straightened, and noise is filtered out. The caller destroys *level_set if it is
 * set, after failure too. */
cfm_status cfm_level_set_create(cfm_work *work, const cfm_field *field, const cfm_grid *grid,
                                cfm_level_set_use use, cfm_level_set **level_set);
void cfm_level_set_destroy(cfm_level_set *level_set);

/* ---- What it is like ---- */

typedef enum {
    CFM_SHAPE_WHOLE,  /* it has values everywhere */
    CFM_SHAPE_BANDED, /* only in a band */
    CFM_SHAPE_ABRUPT, /* in a band too thin to interpolate, which was continued */
    CFM_SHAPE_MASK
} cfm_level_shape;

cfm_level_shape cfm_level_set_shape(const cfm_level_set *level_set);

/* Whether it is known to have corners or creases within the box, and then a point of one. Only
 * shapes know, and rough masks. */
bool cfm_level_set_has_corners(const cfm_level_set *level_set, double at[3]);

/* How far from the interface a sample may lie and still have the other side's sign: 0 unless noise
 * was filtered out. */
double cfm_level_set_uncertainty(const cfm_level_set *level_set);

/* Warns of what is doubtful in its data. `name` is as in "interface 2". */
void cfm_level_set_warn(const cfm_level_set *level_set, int interface, const char *name,
                        cfm_warnings *warnings);

/* ---- Where it is ---- */

/* The nodes of the grid that are inside (phi <= 0), as maximal runs. Gaps take the sign of the band
 * around them, and beyond the samples' own grid is outside. */
const cfm_runs *cfm_level_set_inside(const cfm_level_set *level_set);

/* Points, of three doubles each, near which a part of the interface could hide between the nodes.
 */
const cfm_list *cfm_level_set_suspects(const cfm_level_set *level_set);

/* The sides that a box within the grid may hold. This is certain for a formula or a shape, and
 * follows from the second differences of samples. */
cfm_sign cfm_level_set_sides(const cfm_level_set *level_set, const cfm_extent *box);

/* The cells that may hold both sides, as runs of their lowest nodes. The caller frees their items.
 */
cfm_status cfm_level_set_find_cells(const cfm_level_set *level_set, cfm_pool *pool, cfm_runs *cells,
                                    cfm_error *error);

/* ---- Its values ---- */

/* At any points of the box: finite, and at most 0 exactly where they are inside. It may jump at the
 * edge of a gap, and more than a cell from the interface only its sign has a meaning. */
void cfm_level_set_values(const cfm_level_set *level_set, const cfm_points *points, double *phi);

/* Whether a point, wrapped into the box, is inside. */
bool cfm_level_set_contains(const cfm_level_set *level_set, const double point[3]);

/* As cfm_field_evaluate, for points near the interface. */
void cfm_level_set_evaluate(const cfm_level_set *level_set, const cfm_points *points,
                            int derivatives, cfm_values *values);

/* The same for one point, wrapped into the box. It goes in the first slot; returns its value. */
double cfm_level_set_read(const cfm_level_set *level_set, const double point[3], int derivatives,
                          cfm_values *values);

#endif
