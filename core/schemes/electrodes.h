/* A capacitance asks `integrate` for the walls and interfaces alone. Each body's `flux` is then all
 * that leaves it, also through a cavity in it or an interface that covers it. */
#ifndef CFM_SCHEMES_ELECTRODES_H
#define CFM_SCHEMES_ELECTRODES_H

#include "core/schemes/scheme.h"

static inline bool cfm_wants_only_electrodes(const cfm_problem *problem,
                                             const cfm_integrals *integrals)
{
    return problem->report_capacitance && !integrals->regions && !integrals->boundary;
}

#endif
