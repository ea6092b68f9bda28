/* The potential G(r) of a unit charge, with (Laplacian - kappa^2) G = -delta, and its relatives. */
#ifndef CFM_SOLVE_CHARGES_KERNEL_H
#define CFM_SOLVE_CHARGES_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    CFM_KERNEL_POTENTIAL, /* G times the cutoff, if there is one */
    CFM_KERNEL_REMAINDER, /* (Laplacian - kappa^2) of that, less the delta; it has no gradient */
    CFM_KERNEL_PRIMITIVE  /* H with Laplacian H = G; it has only a gradient, and no cutoff */
} cfm_kernel_form;

typedef struct {
    cfm_kernel_form form;
    int dim;
    double kappa;
    double width; /* of a smooth cutoff, which is 1 - O(r^8) at the charge; 0 for none */
    double core;  /* within this radius of a charge there is no gradient, and the value is: */
    bool capped;  /* that at the radius; or else the limit of G less Coulomb's potential */
} cfm_kernel;

typedef struct {
    size_t count;
    double *x[3], *strength;
} cfm_sources;

/* The distance beyond which it is below rounding; infinite for Coulomb's. */
double cfm_kernel_reach(const cfm_kernel *kernel);

/* Adds the sources' value at a point to sum[0], and their gradient to the rest. */
void cfm_kernel_add(const cfm_kernel *kernel, const cfm_sources *sources, const double point[3],
                    double sum[4]);

#endif
