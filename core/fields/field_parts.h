/* The inside of a field, for this folder only. */
#ifndef CFM_FIELDS_FIELD_PARTS_H
#define CFM_FIELDS_FIELD_PARTS_H

#include "core/fields/formula/program.h"
#include "core/fields/samples/lattice.h"

/* Strides follow the axes of the field's own grid. */
typedef struct {
    const double *values;
    ptrdiff_t strides[3];
} cfm_array;

struct cfm_field {
    char *place;
    cfm_field_traits traits;
    bool is_view; /* then it owns neither `place` nor `program` */

    cfm_program *program; /* for a constant too */

    cfm_function function;
    const void *user;

    cfm_frame frame;
    cfm_array samples, gradient[3];
    cfm_lattice lattice;
    double *copy; /* the values of a part or a wrapped field, which it owns */
};

#endif
