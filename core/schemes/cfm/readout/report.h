/* From the zones' sums to the integrals of the walls, the interfaces and the regions. */
#ifndef CFM_READOUT_REPORT_H
#define CFM_READOUT_REPORT_H

#include "core/schemes/cfm/readout/readout.h"
#include "core/schemes/cfm/readout/sums.h"

/* Also warns of those that are not of the scheme's order. */
void cfm_report_sums(cfm_work *work, const cfm_readout *readout, const cfm_zone_sums *sums,
                     cfm_integrals *integrals);

#endif
