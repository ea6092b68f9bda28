/* One thread's working memory for fits. */
#ifndef CFM_FITS_SCRATCH_H
#define CFM_FITS_SCRATCH_H

#include "core/schemes/cfm/fits/correction.h"

/* Rows for the values and slopes of one cloud, and the nodes on both sides. */
enum { CFM_MAX_ROWS = 4 * CFM_MAX_CLOUD };

typedef struct {
    cfm_cloud surface;  /* points of the sections, with their normals */
    cfm_cloud nodes[2]; /* outside and inside */
    cfm_cloud targets;
    _Alignas(64) double rows[CFM_MAX_ROWS];
    cfm_jump_data data[CFM_MAX_CLOUD];                      /* at `surface` */
    uint32_t numbers[2][CFM_MAX_CLOUD];                     /* of `nodes` in the grid */
    double blocks[4][CFM_MAX_HARMONICS][CFM_MAX_HARMONICS]; /* of A'A, where beta jumps */
    cfm_dense fit;
} cfm_scratch;

/* One for each thread, or NULL. */
cfm_scratch *cfm_scratch_create(const cfm_pool *pool, int most_columns);
void cfm_scratch_destroy(cfm_scratch *scratch, const cfm_pool *pool);

#endif
