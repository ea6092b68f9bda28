/* Samples and where they lie. A lattice always has three axes, ordered as in memory, so that rows
 * along axis 2 are the densest. In 2-D, axis 0 has one sample. A position t is in sample indices.
 */
#ifndef CFM_FIELDS_SAMPLES_LATTICE_H
#define CFM_FIELDS_SAMPLES_LATTICE_H

#include "core/fields/jet.h"
#include "core/support/lagrange.h"

typedef struct {
    const double *values;
    int dim;
    int shape[3];
    ptrdiff_t stride[3];
    int own_axis[3];       /* the axis of the field's own grid; 2 for the idle one in 2-D */
    double corner[3];      /* the point at t = 0 */
    double step[3][3];     /* [a]: the move in space for one sample along axis a */
    double to_index[3][3]; /* t[a] = to_index[a] . (x - corner) */
    double rounding;       /* positions this near are the same */
    double reach;          /* how far beyond the ends it may be read */
    bool bridges_gaps;     /* whether a gap's own position is read from its neighbours too */
} cfm_lattice;

/* `strides` follow the frame's axes. */
void cfm_lattice_init(cfm_lattice *lattice, const cfm_frame *frame, const double *values,
                      const ptrdiff_t strides[3]);

/* Gives it other values, packed in its own order. */
void cfm_lattice_repoint(cfm_lattice *lattice, const double *values);

void cfm_lattice_position(const cfm_lattice *lattice, const double point[3], double t[3]);
void cfm_lattice_point(const cfm_lattice *lattice, const double t[3], double point[3]);

/* The lattice axis that runs along `axis` of the problem, or -1 if none does. */
int cfm_lattice_axis_along(const cfm_lattice *lattice, int axis);

/* Whether `t` is a sample's position, which is then `index`. */
bool cfm_lattice_on_sample(const cfm_lattice *lattice, const double t[3], int index[3]);

static inline int cfm_lattice_first_axis(const cfm_lattice *lattice)
{
    return 3 - lattice->dim;
}

/* The index, or -1 beyond an end. */
static inline int cfm_lattice_find(const cfm_lattice *lattice, int axis, int index)
{
    return index >= 0 && index < lattice->shape[axis] ? index : -1;
}

static inline const double *cfm_lattice_row(const cfm_lattice *lattice, int i, int j)
{
    return lattice->values + i * lattice->stride[0] + j * lattice->stride[1];
}

static inline size_t cfm_lattice_rows(const cfm_lattice *lattice)
{
    return (size_t)lattice->shape[0] * (size_t)lattice->shape[1];
}

static inline size_t cfm_lattice_count(const cfm_lattice *lattice)
{
    return cfm_lattice_rows(lattice) * (size_t)lattice->shape[2];
}

/* How many rows make a task. */
static inline size_t cfm_lattice_grain(const cfm_lattice *lattice)
{
    const size_t samples_in_a_task = 32768;
    return 1 + samples_in_a_task / (size_t)lattice->shape[2];
}

/* Rows are numbered in C order. */
static inline const double *cfm_lattice_numbered_row(const cfm_lattice *lattice, size_t row)
{
    return cfm_lattice_row(lattice, (int)(row / (size_t)lattice->shape[1]),
                           (int)(row % (size_t)lattice->shape[1]));
}

static inline double cfm_lattice_at(const cfm_lattice *lattice, const int index[3])
{
    return cfm_lattice_row(lattice, index[0], index[1])[index[2] * lattice->stride[2]];
}

/* The sample `offset` along `axis` from `index`; NaN beyond an end. */
double cfm_lattice_beside(const cfm_lattice *lattice, const int index[3], int axis, int offset);

#endif
