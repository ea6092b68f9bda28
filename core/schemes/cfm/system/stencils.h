/* The part of each node's row that the fast solvers and the ghosts take: the compact stencil of its
 * family, and the weights of its links.
 *
 * Each family has a field of its own, which is u at its nodes and 0 at the others. So where two
 * meet, a row must be given its neighbour's u, and the other field must be rid of it.
 *
 * The rows within a body do not bear on the solution, and are chosen to speed the iteration. */
#ifndef CFM_SYSTEM_STENCILS_H
#define CFM_SYSTEM_STENCILS_H

#include "core/linear/direct.h"
#include "core/schemes/cfm/fits/media.h"
#include "core/schemes/cfm/system/discretisation.h"

typedef struct {
    const cfm_atlas *atlas;
    const cfm_media *media;
    cfm_laplacian laplacian; /* with no shift */
    double *link_weights;    /* 0 at a node that is not an unknown */
    /* cfm_entry: what u at a node of the band adds to a row of each family's right side. */
    cfm_list handovers[CFM_MAX_FAMILIES];
} cfm_stencils;

/* Release `stencils` after failure too. */
cfm_status cfm_stencils_build(cfm_work *work, const cfm_corrections *corrections,
                              cfm_stencils *stencils);
void cfm_stencils_release(cfm_stencils *stencils);

static inline cfm_laplacian cfm_family_laplacian(const cfm_stencils *stencils, int family)
{
    cfm_laplacian laplacian = stencils->laplacian;
    laplacian.shift = stencils->media->shifts[family];
    return laplacian;
}

static inline int cfm_family_at(const cfm_stencils *stencils, size_t node)
{
    return stencils->media->zones[stencils->atlas->zones.of_node[node]].family;
}

#endif
