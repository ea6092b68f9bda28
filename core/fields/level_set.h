/* A user's level set made ready for use: negative inside, and as smooth as its data allow. */
#ifndef CFM_FIELDS_LEVEL_SET_H
#define CFM_FIELDS_LEVEL_SET_H

#include "core/fields/field.h"
#include "core/support/list.h"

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

/* Borrows `field`. A mask is smoothed, a clamped plateau becomes a gap of known sign, and a tanh
 * profile is straightened; the sign at each sample is kept. `degree` is as in cfm_field_evaluate.
 * The caller destroys *level_set if it is set, after failure too. */
cfm_status cfm_level_set_create(const cfm_field *field, bool positive_inside, const cfm_grid *grid,
                                int degree, cfm_pool *pool, cfm_level_set **level_set,
                                cfm_error *error);
void cfm_level_set_destroy(cfm_level_set *level_set);

typedef enum {
    CFM_SHAPE_WHOLE,  /* it has values everywhere */
    CFM_SHAPE_BANDED, /* only in a band */
    CFM_SHAPE_ABRUPT, /* in a band too thin to interpolate, so it was smoothed like a mask */
    CFM_SHAPE_MASK
} cfm_level_shape;

cfm_level_shape cfm_level_set_shape(const cfm_level_set *level_set);

/* Whether it falls to a plateau of zeros and never past it, as a volume fraction does. */
bool cfm_level_set_is_one_signed(const cfm_level_set *level_set);

/* The nodes of the grid that are inside (phi <= 0), as maximal runs. Gaps take the sign of the band
 * around them, and beyond the samples' own grid is outside. The cost follows the interface's area
 * where bounds on a formula allow. */
cfm_status cfm_level_set_find_inside(cfm_level_set *level_set, cfm_pool *pool, cfm_runs *runs,
                                     cfm_error *error);

/* Points, of three doubles each, near which a part of the interface could hide between the nodes.
 * Only after the call above. */
const cfm_list *cfm_level_set_suspects(const cfm_level_set *level_set);

/* Whether any point of the box is inside, by the same rules. Only after the call above. */
bool cfm_level_set_contains(const cfm_level_set *level_set, const double point[3]);

/* As cfm_field_evaluate, for points near the interface. */
void cfm_level_set_evaluate(const cfm_level_set *level_set, const cfm_points *points,
                            int derivatives, cfm_values *values);

/* The same for one point, wrapped into the box. It goes in the first slot; returns its value. */
double cfm_level_set_read(const cfm_level_set *level_set, const double point[3], int derivatives,
                          cfm_values *values);

#endif
