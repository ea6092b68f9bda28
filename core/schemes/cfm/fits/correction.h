/* What the fits know of one right side. Beside a surface, D = u_outside - u_inside solves the
 * Cauchy problem
 *
 *   lap D = [f / beta],   D = a   and   [beta du/dn] = b on the surface,
 *
 * and each patch fits a polynomial to it by least squares. With one beta that needs no u. On a
 * coupled surface it does, and the patch fits each side's own u. */
#ifndef CFM_FITS_CORRECTION_H
#define CFM_FITS_CORRECTION_H

#include "core/schemes/cfm/atlas/atlas.h"
#include "core/schemes/cfm/fits/basis.h"

typedef struct cfm_fit_kind cfm_fit_kind;

/* The right sides of a surface's two conditions. */
typedef struct {
    double jump, flux;
} cfm_jump_data;

/* Polynomials are in (x - origin) / scale, with each patch's own origins. */
typedef struct {
    const cfm_atlas *atlas;
    const cfm_fit_kind *kind;
    cfm_basis basis;
    double scale;

    /* The rest is unset while preparing. */
    const cfm_problem *problem; /* for its data; the atlas's has only shapes and coefficients */
    cfm_jump_data *data;        /* at each point of the sections */

    /* scale^2 f / beta on each side of each patch, as monomials about its anchor. NULL if no patch
     * needs them. */
    int source_degree;
    double *sources;

    size_t piece_size;
    double *pieces; /* the coefficients of each patch's polynomials */
    /* How far each patch misses its data, in the units of u. Infinite where the fit is unsound. */
    double *misfits;
    double *ghosts;
} cfm_corrections;

static inline double *cfm_piece(const cfm_corrections *corrections, size_t patch)
{
    return corrections->pieces + patch * corrections->piece_size;
}

static inline const cfm_field *cfm_corrections_source(const cfm_corrections *corrections, int zone)
{
    return cfm_zone_source(&corrections->atlas->zones, corrections->problem, zone);
}

static inline const cfm_field *cfm_source_beside(const cfm_corrections *corrections, int surface,
                                                 int side)
{
    return cfm_corrections_source(corrections,
                                  cfm_zone_beside(&corrections->atlas->zones, surface, side));
}

/* Appends a point, given in space, to a cloud about a patch's centre. */
static inline void cfm_cloud_add(cfm_cloud *cloud, const cfm_corrections *corrections, size_t patch,
                                 const double point[3])
{
    const cfm_atlas *atlas = corrections->atlas;
    double offset[3];
    cfm_grid_separation(&atlas->zones.grid, atlas->patches.items[patch].centre, point, offset);
    for (int k = 0; k < 3; k++)
        cloud->x[k][cloud->count] = offset[k] / corrections->scale;
    cloud->weight[cloud->count++] = 1;
}

#endif
