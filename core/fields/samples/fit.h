/* A polynomial fitted by weighted least squares to the samples in a ball, gaps left out. */
#ifndef CFM_FIELDS_SAMPLES_FIT_H
#define CFM_FIELDS_SAMPLES_FIT_H

#include "core/fields/samples/lattice.h"

enum { CFM_FIT_TERMS = 120 /* total degree 7 in 3-D */, CFM_FIT_RADIUS = CFM_MAX_LAGRANGE + 2 };

/* Positions and lengths are in samples. */
typedef struct {
    double centre[3];
    double radius;   /* at most CFM_FIT_RADIUS */
    double probe[3]; /* where the fit must be well determined */
    int degree;
} cfm_fit_request;

typedef struct {
    int determined; /* the highest degree that the samples' positions support, or -1 */
    int degree;     /* lower than that where their values are rough */
    int terms;
    double centre[3], radius;
    unsigned char exponent[CFM_FIT_TERMS][3];
    double coefficient[CFM_FIT_TERMS];
} cfm_fit;

void cfm_fit_samples(const cfm_lattice *lattice, const cfm_fit_request *request, cfm_fit *fit);

/* The jet along the lattice's axes, per sample. */
void cfm_fit_evaluate(const cfm_fit *fit, const double t[3], int derivatives, double *jet);

#endif
