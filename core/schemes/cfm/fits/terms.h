/* The terms of a zone's equation (correction.h), from the problem's fields. */
#ifndef CFM_FITS_TERMS_H
#define CFM_FITS_TERMS_H

#include "core/schemes/cfm/fits/correction.h"

/* The field that a term is made from. NULL in a body, and where the term has its default: 1 for s,
 * and 0 for the others. */
const cfm_field *cfm_term_field(const cfm_corrections *corrections, cfm_term term, int zone);

/* The term's one value in a zone, or NaN if it varies. */
double cfm_term_constant(const cfm_corrections *corrections, cfm_term term, int zone);

/* Turns values of the field into the term's. `roots` has s at the same points, and is read only if
 * beta varies in the zone. Returns whether they are all finite, and of a sign that makes sense. */
bool cfm_term_convert(const cfm_zone *zone, cfm_term term, const double *roots, int count,
                      double *values);

/* A zone's term at points, whichever zone they are in. */
void cfm_term_read(const cfm_corrections *corrections, cfm_term term, int zone,
                   const cfm_points *points, double *values);

#endif
