/* Smooth continuations of each side's terms across each patch. */
#ifndef CFM_FITS_CONTINUATION_H
#define CFM_FITS_CONTINUATION_H

#include "core/schemes/cfm/fits/correction.h"

/* Whether the fits on a surface need its sources: g may jump, or the surface is coupled. */
bool cfm_surface_needs_sources(const cfm_corrections *corrections, int surface);

/* Sets corrections->terms[term]. `values` has the term at the nodes, unless it is constant in each
 * zone. The caller frees the polynomials, after failure too. */
cfm_status cfm_term_continue(cfm_work *work, cfm_corrections *corrections, cfm_term term,
                             const double *values);

/* From a patch's anchor, the node about which its terms are expanded, to its centre, in the
 * polynomials' scale. */
void cfm_anchor_shift(const cfm_corrections *corrections, size_t patch, double shift[3]);

static inline double *cfm_patch_term(const cfm_corrections *corrections, cfm_term term,
                                     size_t patch, int side)
{
    const cfm_continued *continued = &corrections->terms[term];
    size_t count = (size_t)cfm_monomial_count(corrections->basis.dim, continued->degree);
    return continued->polynomials + (2 * patch + (size_t)side) * count;
}

static inline bool cfm_patch_has_sources(const cfm_corrections *corrections, size_t patch)
{
    return corrections->terms[CFM_SOURCE_TERM].polynomials &&
           cfm_surface_needs_sources(corrections, corrections->atlas->patches.items[patch].surface);
}

/* Adds `factor` times one side's polynomial at a padded cloud about the patch's centre. */
void cfm_term_add(const cfm_corrections *corrections, cfm_term term, size_t patch, int side,
                  double factor, const cfm_cloud *cloud, double *values);

/* One side's beta at points of the surface near a patch. Where its field could jump at the surface,
 * that is its continuation. `points` are at most CFM_BATCH. */
void cfm_side_beta(const cfm_corrections *corrections, size_t patch, int side,
                   const cfm_points *points, double *beta);

/* Adds `factor` times the source outside less that inside, if the patch has sources. */
void cfm_source_jump_add(const cfm_corrections *corrections, size_t patch, double factor,
                         const cfm_cloud *cloud, double *values);

#endif
