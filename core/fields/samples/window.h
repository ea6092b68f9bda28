/* Tensor Lagrange interpolation on one box of samples. */
#ifndef CFM_FIELDS_SAMPLES_WINDOW_H
#define CFM_FIELDS_SAMPLES_WINDOW_H

#include "core/fields/samples/lattice.h"
#include "core/support/lagrange.h"

typedef struct {
    int start[3], width[3];
} cfm_lattice_window;

/* The start of the most central window of `width` samples around t. */
CFM_INLINE int cfm_lattice_window_start(const cfm_lattice *lattice, int axis, double t, int width)
{
    int start = (int)__builtin_floor(t + 1 - 0.5 * width);
    int last = lattice->shape[axis] - width;
    return start > last ? last : (start < 0 ? 0 : start);
}

static inline int cfm_lattice_window_width(const cfm_lattice *lattice, int axis, int degree)
{
    return degree < lattice->shape[axis] ? degree + 1 : lattice->shape[axis];
}

/* Copies a window into samples[i][j][k]. */
void cfm_lattice_window_gather(const cfm_lattice *lattice, const cfm_lattice_window *window,
                               double samples[CFM_MAX_WIDTH][CFM_MAX_WIDTH][CFM_MAX_WIDTH]);

/* The jet at t, along the lattice's axes and per sample, for a window of any widths. */
void cfm_lattice_window_evaluate(const cfm_lattice *lattice, const cfm_lattice_window *window,
                                 const double t[3], int derivatives, double jet[CFM_JET]);

#endif
