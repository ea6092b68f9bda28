/* Where a surface meets a wall, u is singular unless the angle and the data happen to agree. */
#ifndef CFM_DIAGNOSIS_CONTACTS_H
#define CFM_DIAGNOSIS_CONTACTS_H

#include "core/schemes/cfm/readout/readout.h"

/* Measures the singularities. Warns of those that matter, or objects if order 2 bears them better.
 */
cfm_status cfm_check_contacts(cfm_work *work, const cfm_readout *readout, double variation,
                              cfm_objection *objection);

#endif
