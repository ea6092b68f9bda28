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
    unsigned open;  /* a bit for each side that is read from its window, and not from the patch */
    uint32_t patch; /* or CFM_NONE */
    cfm_window windows[2];
} cfm_surface_window;

enum { CFM_NO_WINDOWS = 0, CFM_BOTH_WINDOWS = 3 };

/* Opens at least these windows, by the bits of their sides. A coupled patch has fitted each side's
 * u, and is several times quicker to read, but a window errs about half as much. */
void cfm_surface_window_open(cfm_surface_window *window, const cfm_readout *readout, int surface,
                             const double centre[3], unsigned sides);

/* A solved side's beta at points near the centre, even if its field changes at the surface. */
void cfm_surface_window_beta(const cfm_surface_window *window, int side, const cfm_points *wrapped,
                             double *beta);

/* The same for a zone's nodes, where the field is its own. */
void cfm_zone_read_beta(const cfm_readout *readout, int zone, const cfm_points *points,
                        double *beta);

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

/* The flux of a zone's known part, which traces leave out, at a point that need not be wrapped. */
double cfm_zone_known_flux(const cfm_problem *problem, const cfm_zone *zone, const double x[3],
                           const double normal[3]);

#endif
