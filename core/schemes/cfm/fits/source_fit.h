/* Smooth extensions of each side's f / beta across each patch. */
#ifndef CFM_FITS_SOURCE_FIT_H
#define CFM_FITS_SOURCE_FIT_H

#include "core/schemes/cfm/fits/correction.h"

/* Whether the fits on a surface need its sources: f / beta may jump, or beta does. */
bool cfm_surface_needs_sources(const cfm_corrections *corrections, int surface);

/* Sets corrections->sources and source_degree. */
cfm_status cfm_sources_fit(cfm_work *work, cfm_corrections *corrections, const double *sources);

/* From a patch's anchor, the node about which its sources are expanded, to its centre, in the
 * polynomials' scale. */
void cfm_anchor_shift(const cfm_corrections *corrections, size_t patch, double shift[3]);

static inline double *cfm_patch_source(const cfm_corrections *corrections, size_t patch, int side)
{
    size_t count = (size_t)cfm_monomial_count(corrections->basis.dim, corrections->source_degree);
    return corrections->sources + (2 * patch + (size_t)side) * count;
}

static inline bool cfm_patch_has_sources(const cfm_corrections *corrections, size_t patch)
{
    return corrections->sources &&
           cfm_surface_needs_sources(corrections, corrections->atlas->patches.items[patch].surface);
}

/* The monomials of outside minus inside. */
void cfm_patch_source_jump(const cfm_corrections *corrections, size_t patch, double *jump);

/* Adds `factor` times that jump, if there is one, at a padded cloud about the patch's centre. */
void cfm_source_jump_add(const cfm_corrections *corrections, size_t patch, double factor,
                         const cfm_cloud *cloud, double *values);

#endif
