/* The correction stage. Beside a surface, D = u_outside - u_inside solves the Cauchy problem
 *
 *   lap D = [f / beta],   D = a   and   [beta du/dn] = b on the surface,
 *
 * and each patch fits a polynomial to it by least squares. With one beta that gives the ghosts
 * outright. Where beta jumps they also depend on u: ghost = constant + sum of weight * u. */
#ifndef CFM_FITS_CORRECTION_H
#define CFM_FITS_CORRECTION_H

#include "core/schemes/cfm/atlas/atlas.h"
#include "core/schemes/cfm/fits/basis.h"

/* How the ghosts of one patch depend on u. */
typedef struct {
    int count;       /* of nodes, a multiple of CFM_LANES */
    uint32_t *nodes; /* within the block of `weights` */
    double *weights; /* a row for each ghost that the patch supplies; NULL with one beta */

    bool owns_block; /* whether `weights` starts an allocation, which later patches share */
} cfm_coupling;

/* A ghost that depends on u by factor * (u at nodes[1] - u at nodes[0]). */
typedef struct {
    size_t nodes[2];
    double factor;
} cfm_bridge;

typedef struct {
    double jump, flux;
} cfm_jump_data;

/* Polynomials are in (x - origin) / scale, with each patch's own origins. */
typedef struct {
    const cfm_atlas *atlas;
    cfm_basis basis;
    double scale;
    cfm_jump_data *data; /* at each point of the sections */

    /* scale^2 f / beta on each side of each patch, as monomials about its anchor. NULL if no patch
     * needs them. */
    int source_degree;
    double *sources;

    size_t piece_size;
    double *pieces;  /* the coefficients of D in each patch */
    double *misfits; /* how far each patch misses its data, in the units of u; infinite at a low
                        order */
    bool *unfit;     /* for each patch, whether bridges must stand in for its ghosts */
    double *ghosts;
    cfm_coupling *couplings; /* NULL if beta jumps nowhere */
    cfm_bridge *bridges;     /* for the last ghosts, which no patch supplies */
    size_t bridge_count;
} cfm_corrections;

/* `sources` is f / beta at the nodes, or NULL for none. Release `corrections` after failure too. */
cfm_status cfm_corrections_build(cfm_work *work, const cfm_atlas *atlas, const double *sources,
                                 cfm_corrections *corrections);
void cfm_corrections_release(cfm_corrections *corrections);

/* Where beta jumps, D is known only once u is. Fits those patches again and drops the couplings. */
cfm_status cfm_corrections_finish(cfm_work *work, cfm_corrections *corrections, const double *u);

/* About how much memory the couplings take. */
double cfm_coupling_bytes(const cfm_corrections *corrections);

/* out[g] = sum of weight * u for each ghost; 0 for one that does not depend on u. */
void cfm_corrections_couple(cfm_pool *pool, const cfm_corrections *corrections, const double *u,
                            double *out);

#endif
