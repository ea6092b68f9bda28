/* The integrals over one zone, over the surface around it and over its parts of the walls. */
#ifndef CFM_READOUT_SUMS_H
#define CFM_READOUT_SUMS_H

#include "core/geometry/zones.h"

/* A flux, and a number in proportion to its error: 0 if the data give it. */
typedef struct {
    double flux, doubt;
} cfm_measured_flux;

typedef struct {
    double volume, value, energy, flux[3];
    double content;             /* of f + c u; NaN if the data are too rough to tell */
    double area, surface_value; /* the value is on the outer side */
    double grazing;             /* how many of its facets graze a wall */
    cfm_measured_flux outer;
    double known_flux; /* on a conductor: that of the known part outside, which `outer` lacks */
    double inner_flux;
    cfm_measured_flux walls[6]; /* out of the box, by face */
} cfm_zone_sums;

/* Changes the fluxes, the doubtful ones most, until what leaves each zone equals its content. They
 * change by no more than their errors. False when memory runs out. */
bool cfm_balance_fluxes(const cfm_problem *problem, const cfm_zones *zones, cfm_zone_sums *sums);

#endif
