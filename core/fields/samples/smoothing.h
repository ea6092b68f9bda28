/* Two ways to make packed samples of phi smooth near the interface. Both change `phi`, which is the
 * lattice's values, and take what is not finite as a gap. */
#ifndef CFM_FIELDS_SAMPLES_SMOOTHING_H
#define CFM_FIELDS_SAMPLES_SMOOTHING_H

#include "core/fields/samples/lattice.h"
#include "core/fields/signs.h"

/* Filters out noise of a known standard deviation, as widely as leaves the samples at the interface
 * within that noise. `step` is as in cfm_survey. Sets the factor by which that shrinks the noise in
 * a second difference. */
cfm_status cfm_filter_noise(cfm_work *work, const cfm_lattice *lattice, double noise, double step,
                            double *phi, double *damping);

/* Continues a band that is too thin to interpolate into the gaps beside it, on the given sides. */
cfm_status cfm_continue_band(cfm_work *work, const cfm_lattice *lattice, const cfm_signs *signs,
                             double *phi);

#endif
