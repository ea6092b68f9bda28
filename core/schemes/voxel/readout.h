/* What follows from u at the centres. All of it comes from the fluxes through the faces, which
 * are those that the scheme balances, and u is straight from a centre to each face. */
#ifndef CFM_SCHEMES_VOXEL_READOUT_H
#define CFM_SCHEMES_VOXEL_READOUT_H

#include "core/schemes/voxel/walls.h"

typedef struct {
    cfm_solution base;
    cfm_voxel_walls walls;
} cfm_voxel_solution;

/* Sets u and its range from the unknowns, with NaN in the insulators, and claims it. */
cfm_status cfm_voxel_spread(cfm_work *work, const double *x, cfm_solution *solution);

/* As in cfm_scheme. */
cfm_reading cfm_voxel_read(const cfm_solution *solution, const double point[3], int region);
cfm_status cfm_voxel_differentiate(cfm_work *work, const cfm_solution *solution, bool times_beta,
                                   double *vectors);
cfm_status cfm_voxel_integrate(cfm_work *work, const cfm_solution *solution,
                               cfm_integrals *integrals);

/* The layers of voxels from `first` up to `end` along an axis. */
typedef struct {
    int axis, first, end;
} cfm_slab;

/* Integrals over a region's voxels, which add up over slabs. */
typedef struct {
    double volume, conducting_volume;
    double value, energy, flux[3];
} cfm_region_sums;

/* Adds a slab's own faces to `walls`, and its share to `regions` unless that is NULL. */
cfm_status cfm_voxel_sum_slab(cfm_work *work, const cfm_solution *solution, cfm_slab slab,
                              cfm_wall_report walls[3][2], cfm_region_sums *regions);
cfm_region_report cfm_region_sums_report(const cfm_region_sums *sums);

#endif
