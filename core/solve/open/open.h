/* Open walls, as Dirichlet walls whose values are iterated until u continues into endless space. */
#ifndef CFM_SOLVE_OPEN_OPEN_H
#define CFM_SOLVE_OPEN_OPEN_H

#include "core/solve/charges/charges.h"

/* What the cases on one preparation share. */
typedef struct cfm_open_space cfm_open_space;

/* The values on the walls of one case. */
typedef struct cfm_open_walls cfm_open_walls;

/* For work->problem. The caller destroys *space after failure too. */
cfm_status cfm_open_space_create(cfm_work *work, const cfm_prepared *prepared,
                                 cfm_open_space **space);
void cfm_open_space_destroy(cfm_open_space *space);

/* Gives a variant Dirichlet walls, which borrow from *walls. `charges` may be NULL. The caller
 * destroys *walls after failure too. */
cfm_status cfm_open_walls_create(cfm_work *work, const cfm_open_space *space,
                                 const cfm_charges *charges, cfm_problem *problem,
                                 cfm_open_walls **walls);
void cfm_open_walls_destroy(cfm_open_walls *walls);

/* Sets *settled if `solution` continues into endless space, and otherwise moves the values on. */
cfm_status cfm_open_walls_improve(cfm_work *work, cfm_open_space *space, cfm_open_walls *walls,
                                  const cfm_solution *solution, bool *settled);

#endif
