/* What a batch of quadrature points in one zone adds to its sums. */
#ifndef CFM_READOUT_INTEGRANDS_H
#define CFM_READOUT_INTEGRANDS_H

#include "core/schemes/cfm/readout/sums.h"
#include "core/schemes/cfm/readout/traces.h"

typedef struct {
    int zone;
    cfm_points points; /* wrapped into the box */
    double weight[CFM_BATCH];
    double beta[CFM_BATCH]; /* unset in a body */
    double value[CFM_BATCH], gradient[3][CFM_BATCH];
    double roughness[CFM_BATCH]; /* on a wall */
} cfm_readings;

/* Fills one slot of a batch, but for its weight and beta. `window` is NULL in a body. */
void cfm_readings_read(cfm_readings *samples, int slot, const cfm_grid *grid,
                       const cfm_window *window, const double point[3]);

void cfm_sum_volume(const cfm_readout *readout, const cfm_readings *samples, cfm_zone_sums *sums);
void cfm_sum_wall(const cfm_readout *readout, int face, const cfm_readings *samples,
                  cfm_measured_flux *sum);

#endif
