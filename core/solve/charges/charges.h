/* Point charges, as data that any scheme can take.
 *
 * Each region's charges, and their images in nearby surfaces, make its known part: a potential that
 * is taken out of u in that region alone. What is left is smooth, and has jumps and wall values in
 * their place. Where beta is too rough for that, a charge is spread over the nodes around it. */
#ifndef CFM_SOLVE_CHARGES_CHARGES_H
#define CFM_SOLVE_CHARGES_CHARGES_H

#include "core/results/reports.h"
#include "core/schemes/scheme.h"

typedef struct cfm_charges cfm_charges;

/* Rewrites `problem`, a variant, which then borrows from *charges. Open walls are left as they are.
 * The caller destroys *charges after failure too. */
cfm_status cfm_charges_place(cfm_work *work, const cfm_prepared *prepared, cfm_problem *problem,
                             cfm_objection *objection, cfm_charges **charges);
void cfm_charges_destroy(cfm_charges *charges);

/* What the charges of other regions would make at `count` points of a zone, three coordinates each,
 * if its medium were everywhere. Leaves `values` alone where that has no simple form. */
cfm_status cfm_charges_seen_from(cfm_work *work, const cfm_charges *charges, int zone,
                                 const double *points, size_t count, double *values);

/* The largest potential that one charge makes a few cells away, roughly. */
double cfm_charges_range(const cfm_charges *charges);

/* Adds the reaction potentials and their energy to the reports. */
cfm_status cfm_charges_report(cfm_work *work, const cfm_charges *charges,
                              const cfm_solution *solution, cfm_reports *reports);

/* As cfm_integrals_read, with the known parts. */
cfm_status cfm_charges_integrate(cfm_work *work, const cfm_charges *charges,
                                 const cfm_solution *solution, cfm_reports *reports);

#endif
