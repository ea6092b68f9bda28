/* What the fits know of one right side. Beside a surface, D = u_outside - u_inside solves the
 * Cauchy problem
 *
 *   lap D = [f / beta],   D = a   and   [beta du/dn] = b on the surface,
 *
 * and each patch fits a polynomial to it by least squares. With one beta that needs no u. On a
 * coupled surface it does, and the patch fits each side's own u.
 *
 * Under a mean gradient g, the fits and the linear system see u - g.x, which is periodic. In a body
 * that is taken to be 0, so D is the solved side's own u there. */
#ifndef CFM_FITS_CORRECTION_H
#define CFM_FITS_CORRECTION_H

#include "core/schemes/cfm/atlas/atlas.h"
#include "core/schemes/cfm/fits/basis.h"

typedef struct cfm_fit_kind cfm_fit_kind;
typedef struct cfm_media cfm_media;

/* The right sides of a surface's two conditions. */
typedef struct {
    double jump, flux;
} cfm_jump_data;

/* Each zone's equation is written as
 *
 *   s lap u + 2 grad s . grad u - p u = g.
 *
 * Where beta varies, s = sqrt(beta), p = c / s and g = f / s. Elsewhere s = 1, p = c / beta and
 * g = f / beta. */
typedef enum { CFM_SOURCE_TERM, CFM_ROOT_TERM, CFM_REACTION_TERM, CFM_TERMS } cfm_term;

/* One of them on each side of each patch, as monomials about its anchor. In the polynomials' scale
 * p and g are multiplied by its square. */
typedef struct {
    int degree;
    double *polynomials; /* NULL if no patch needs them */
} cfm_continued;

/* What a coupled patch keeps of its first fit, for the later ones. */
typedef struct {
    int widening;          /* how far it had to reach: gather.h */
    const double *factors; /* NULL where memory is dearer than factoring again */
} cfm_fit_memo;

/* Polynomials are in (x - origin) / scale, with each patch's own origins. */
typedef struct {
    const cfm_atlas *atlas;
    const cfm_fit_kind *kind;
    const cfm_media *media;
    cfm_basis basis;
    double scale;
    int term_degree;                /* for one that is not constant */
    cfm_continued terms[CFM_TERMS]; /* but for the source, they are borrowed from `media` */
    const cfm_fit_memo *memos;      /* by patch, or NULL */

    /* For its data. While preparing it has none that count, and the rest is unset. */
    const cfm_problem *problem;
    cfm_jump_data *data; /* at each point of the sections */

    size_t piece_size;
    double *pieces; /* the coefficients of each patch's polynomials */
    /* How far each patch misses its data, in the units of u. Infinite where the fit is unsound. */
    double *misfits;
    double *ghosts;
    double *
        source_ghosts; /* as ghosts are to u, on the surfaces with one beta; NULL without sources */
    double first_residual; /* of an iteration from G0, once it is solved */
    bool passive; /* whether there is no source, and no surface has data but one number on a body */
} cfm_corrections;

static inline double *cfm_piece(const cfm_corrections *corrections, size_t patch)
{
    return corrections->pieces + patch * corrections->piece_size;
}

static inline bool cfm_problem_has_mean_gradient(const cfm_problem *problem)
{
    return cfm_dot(problem->mean_gradient, problem->mean_gradient) > 0;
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
