/* The inside of a level set, for this folder only. */
#ifndef CFM_FIELDS_LEVEL_SET_PARTS_H
#define CFM_FIELDS_LEVEL_SET_PARTS_H

#include "core/fields/field_parts.h"
#include "core/fields/level_set.h"
#include "core/fields/samples/signs.h"
#include "core/fields/tiles.h"

struct cfm_level_set {
    cfm_field field; /* a view, whose lattice may hold `conditioned` */
    cfm_grid grid;
    int degree;
    double sign; /* times the field is phi */
    cfm_level_shape shape;
    bool one_signed;
    bool stops_short; /* its samples were extended to a wall */

    cfm_tiles tiles; /* of a formula */
    double *steps;   /* the samples of a formula that has no slope, or NULL */
    cfm_list suspects;

    cfm_field *wrapped;     /* what `field` is a copy of, or NULL */
    double *conditioned;    /* or NULL */
    double low[3], high[3]; /* positions in the lattice beyond these are outside */
    cfm_signs signs;        /* of the samples, or of a formula at the nodes; kept if it has gaps */
    cfm_frame grid_frame;   /* the problem's grid as a frame */
};

/* Sets `shape`, and may replace the lattice's values. */
cfm_status cfm_level_set_condition(cfm_level_set *level_set, cfm_pool *pool, cfm_error *error);

/* Whether a point at which phi has no value lies in a gap that is inside. */
bool cfm_level_set_gap_is_inside(const cfm_level_set *level_set, const double point[3]);

#endif
