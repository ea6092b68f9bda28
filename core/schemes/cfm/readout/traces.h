/* u and its flux on the two sides of a surface. Each side is read from its own window, and the
 * readings are then moved as little as it takes to meet the surface's conditions. An error e in u
 * is one of about beta e / h in the flux, so the flux is that of the side of lower beta, and what a
 * body's condition gives is exact. */
#ifndef CFM_READOUT_TRACES_H
#define CFM_READOUT_TRACES_H

#include "core/schemes/cfm/readout/window.h"

typedef struct {
    const cfm_readout *readout;
    int surface;
    cfm_window windows[2]; /* by side; open for those that are solved */
} cfm_surface_window;

void cfm_surface_window_open(cfm_surface_window *window, const cfm_readout *readout, int surface,
                             const double centre[3]);

typedef struct {
    double value[2], flux[2]; /* by side; 0 for one that is not solved */
    double read_flux[2];      /* before the conditions were met */
    double doubt;             /* in proportion to the error of the flux */
} cfm_trace;

/* At points of the surface near the centre, not wrapped into the box, with their unit normals. */
void cfm_surface_window_read(const cfm_surface_window *window, const cfm_points *points,
                             cfm_trace *traces);

/* Opens the window about one point, and reads it there. */
cfm_trace cfm_trace_at(cfm_surface_window *window, const cfm_readout *readout, int surface,
                       const double point[3], const double normal[3]);

#endif
