/* One level of the multigrid: a network's rows, packed for Gauss-Seidel sweeps on many threads.
 *
 * The rows are cut into blocks, which depend on the network alone. A sweep takes the even blocks
 * and then the odd ones, so blocks that share no link can run at once, in "waves", and still give
 * the bytes of that one order. */
#ifndef CFM_LINEAR_MULTIGRID_LEVEL_H
#define CFM_LINEAR_MULTIGRID_LEVEL_H

#include "core/linear/network.h"

enum { CFM_MOST_BLOCKS = 64 };

/* A row is a shape and its weights, and the rows of a block share those that are equal. The links
 * to the rows just before and after it stand apart, so that a sweep keeps their values in
 * registers. The others are split into those that a sweep reaches earlier and later. Each group is
 * padded with zeros to one or more pairs, so all rows of a 7-point stencil branch alike. */
typedef struct {
    uint32_t weights; /* where they start in the block's */
    uint32_t earlier, count;
    int32_t steps[];
} cfm_row_shape;

typedef struct {
    double inverse; /* of the diagonal, or 0 for a row with no link and no ground */
    double ground, previous, next;
    double far[];
} cfm_row_weights;

typedef struct {
    size_t begin, end;
    uint32_t *shapes;
    double *weights;
    size_t shape_count, shape_capacity, weight_count, weight_capacity; /* in their words */
    bool has_long_runs;                                                /* of equal rows */
    bool has_negative_links;
    uint64_t neighbours; /* a bit for each block that it has a link to */
    size_t links;        /* with the padding */
} cfm_block;

typedef struct {
    size_t size, links;
    uint32_t *rows; /* where each one's shape starts in its block's */
    int block_count, wave_count;
    size_t block_size;
    bool has_negative_links;
    cfm_block blocks[CFM_MOST_BLOCKS];
    uint8_t order[CFM_MOST_BLOCKS], wave_starts[CFM_MOST_BLOCKS + 1]; /* the blocks, by wave */
} cfm_level;

/* Fills a level of zeros, and claims its memory. Release it after failure too. */
cfm_status cfm_level_pack(cfm_work *work, const cfm_network *network, cfm_level *level);
void cfm_level_release(cfm_level *level);

/* Doubles a row's diagonal by adding to its ground. False if memory runs out. */
bool cfm_level_ground_row(cfm_level *level, size_t row);

static inline const cfm_block *cfm_level_block(const cfm_level *level, size_t row)
{
    return &level->blocks[(uint32_t)row / (uint32_t)level->block_size];
}

static inline const cfm_row_shape *cfm_shape_of(const cfm_level *level, const cfm_block *block,
                                                size_t row)
{
    return (const cfm_row_shape *)(block->shapes + level->rows[row]);
}

static inline const cfm_row_weights *cfm_weights_of(const cfm_block *block,
                                                    const cfm_row_shape *shape)
{
    return (const cfm_row_weights *)(block->weights + shape->weights);
}

/* For code that is not hot: a row's slots are its two near links and then the far ones. Those of
 * weight 0 are padding. */
static inline cfm_link cfm_row_link(const cfm_row_shape *shape, const cfm_row_weights *weights,
                                    size_t row, size_t slot)
{
    if (slot < 2)
        return slot ? (cfm_link){(uint32_t)row + 1, weights->next}
                    : (cfm_link){(uint32_t)row - 1, weights->previous};
    return (cfm_link){(uint32_t)row + (uint32_t)shape->steps[slot - 2], weights->far[slot - 2]};
}

#endif
