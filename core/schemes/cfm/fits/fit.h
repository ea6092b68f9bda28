/* What the ways of fitting a patch have in common. */
#ifndef CFM_FITS_FIT_H
#define CFM_FITS_FIT_H

#include "core/schemes/cfm/fits/correction.h"

/* Rows for the values and slopes of one cloud, and the nodes on both sides. */
enum { CFM_MAX_ROWS = 4 * CFM_MAX_CLOUD };

/* One thread's working memory. */
typedef struct {
    cfm_cloud surface;  /* points of the sections, with their normals */
    cfm_cloud nodes[2]; /* outside and inside */
    cfm_cloud targets;
    _Alignas(64) double rows[CFM_MAX_ROWS];
    cfm_jump_data data[CFM_MAX_CLOUD];                      /* at `surface` */
    uint32_t numbers[2][CFM_MAX_CLOUD];                     /* of `nodes` in the grid */
    double blocks[4][CFM_MAX_HARMONICS][CFM_MAX_HARMONICS]; /* of A'A, where beta jumps */
    cfm_dense fit;
    double *room; /* for couplings, in a block that one of them owns */
    size_t room_left, block_size;
    bool failed; /* memory ran out */
} cfm_scratch;

/* One for each thread, or NULL. */
cfm_scratch *cfm_scratch_create(const cfm_pool *pool, int most_columns);
void cfm_scratch_destroy(cfm_scratch *scratch, const cfm_pool *pool);

/* Each fills the patch's piece and misfit. */
void cfm_fit_cauchy(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch);
void cfm_fit_hermite(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch);

/* With `u` NULL, fits as if it were 0, and fills the patch's coupling too. */
void cfm_fit_coupled(cfm_corrections *corrections, size_t patch, const double *u,
                     cfm_scratch *scratch);

size_t cfm_polynomial_piece_size(const cfm_corrections *corrections);
size_t cfm_hermite_piece_size(int dim);

/* D at a padded cloud about the patch's centre, times the cloud's weights. */
void cfm_polynomial_piece_values(const cfm_corrections *corrections, size_t patch,
                                 const cfm_cloud *cloud, double *values);
void cfm_hermite_piece_values(const cfm_corrections *corrections, size_t patch,
                              const cfm_cloud *cloud, double *values);

static inline void cfm_piece_values(const cfm_corrections *corrections, size_t patch,
                                    const cfm_cloud *cloud, double *values)
{
    if (corrections->atlas->problem->correction == CFM_CORRECTION_HERMITE)
        cfm_hermite_piece_values(corrections, patch, cloud, values);
    else
        cfm_polynomial_piece_values(corrections, patch, cloud, values);
}

static inline double *cfm_piece(const cfm_corrections *corrections, size_t patch)
{
    return corrections->pieces + patch * corrections->piece_size;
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

/* The nodes of the patch's ghosts from its `first` on, at most `most`, padded. Each has the weight
 * that turns D into the ghost. */
void cfm_gather_ghosts(const cfm_corrections *corrections, size_t patch, uint32_t first, int most,
                       cfm_cloud *cloud);

#endif
