/* u and its flux on the two sides of a surface. Each side is read by itself, and the readings are
 * then moved as little as it takes to meet the surface's conditions. An error e in u is one of
 * about beta e / h in the flux, so the flux is that of the side of lower beta, and what a body's
 * condition gives is exact. */
#ifndef CFM_READOUT_TRACES_H
#define CFM_READOUT_TRACES_H

#include "core/schemes/cfm/readout/window.h"

typedef struct {
    const cfm_readout *readout;
    int surface;
    uint32_t patch;        /* whose polynomials give the sides, or CFM_NONE if the windows do */
    cfm_window windows[2]; /* by side */
} cfm_surface_window;

/* A coupled patch has fitted each side's u. It is several times quicker to read than two windows,
 * and about as accurate at a point, but windows also serve points off the surface. */
typedef enum { CFM_FROM_PATCH_IF_ANY, CFM_FROM_WINDOWS } cfm_window_use;

void cfm_surface_window_open(cfm_surface_window *window, const cfm_readout *readout, int surface,
                             const double centre[3], cfm_window_use use);

typedef struct {
    double value[2], flux[2]; /* by side; 0 for one that is not solved */
    double read_flux[2];      /* before the conditions were met */
    double doubt;             /* in proportion to the error of the flux */
} cfm_trace;

/* At points of the surface near the centre, not wrapped into the box, with their unit normals. */
void cfm_surface_window_read(const cfm_surface_window *window, const cfm_points *points,
                             cfm_trace *traces);

/* The same at one point. */
cfm_trace cfm_trace_at(const cfm_surface_window *window, const double point[3],
                       const double normal[3]);

#endif
