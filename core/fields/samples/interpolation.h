/* Reading a lattice between its samples, as cfm_field_evaluate describes. */
#ifndef CFM_FIELDS_SAMPLES_INTERPOLATION_H
#define CFM_FIELDS_SAMPLES_INTERPOLATION_H

#include "core/fields/samples/lattice.h"

void cfm_interpolate(const cfm_lattice *lattice, const cfm_points *points, int degree,
                     int derivatives, cfm_values *values);

void cfm_interpolate_line(const cfm_lattice *lattice, const cfm_grid *grid, const int first[3],
                          int axis, int count, int degree, double *values);

/* Whether every node of `grid` is a sample's position. */
bool cfm_lattice_holds_nodes(const cfm_lattice *lattice, const cfm_grid *grid);

#endif
