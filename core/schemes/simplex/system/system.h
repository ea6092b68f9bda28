/* The linear system for one set of walls. Places that rigid couplings join share an unknown, or are
 * all fixed, so that u at each place is its unknown plus a "lift" that the data give. */
#ifndef CFM_SCHEMES_SIMPLEX_SYSTEM_SYSTEM_H
#define CFM_SCHEMES_SIMPLEX_SYSTEM_SYSTEM_H

#include "core/linear/network.h"
#include "core/schemes/simplex/system/couplings.h"

/* A rigid coupling that leads from a place with a lift to one more. */
typedef struct {
    uint32_t coupling;
    bool to_other; /* rather than to its `place` */
} cfm_tie;

typedef struct {
    const cfm_stiffness *stiffness;
    cfm_flow_coupling *couplings;
    /* In order. They span each set of joined places from the fixed ones, or else from the one of
     * highest beta, whose flows are then never taken from its own small differences. */
    cfm_list ties;
    uint32_t *unknowns; /* by place; CFM_NONE where u is fixed or not solved */
    size_t unknown_count;
    cfm_network_solver *solver;
    uint32_t *parts; /* by unknown, as from cfm_network_find_floating; NULL if none floats */
    size_t part_count;
} cfm_simplex_system;

/* Release `system` after failure too. */
cfm_status cfm_simplex_system_build(cfm_work *work, const cfm_stiffness *stiffness,
                                    cfm_simplex_system *system);
void cfm_simplex_system_release(cfm_simplex_system *system);

/* Finds the ties and the unknowns, from the couplings. False if memory runs out. */
bool cfm_number_unknowns(cfm_simplex_system *system);

#endif
