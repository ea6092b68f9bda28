/* Lines of a grid side by side, so that vectors run across them. */
#ifndef CFM_LINEAR_PANEL_H
#define CFM_LINEAR_PANEL_H

#include <stddef.h>

/* Row i holds node or mode i of each line. `width` is a multiple of CFM_LANES. */
typedef struct {
    double *data, *spare;
    int width, pitch;
} cfm_panel;

/* Node i of line l is first[i * along + l * across]. One of the two strides is 1. */
typedef struct {
    double *first;
    ptrdiff_t along, across;
    int length, count;
} cfm_lines;

/* Each multiplies row i by weights[i], unless `weights` is NULL. Spare lanes are loaded with 0. */
void cfm_panel_load(const cfm_panel *panel, const cfm_lines *lines, const double *weights);
void cfm_panel_store(const cfm_panel *panel, const cfm_lines *lines, const double *weights);

#endif
