/* The nodes of a stored field, a block at a time, in any order of axes. */
#ifndef CFM_API_WRITE_WALK_H
#define CFM_API_WRITE_WALK_H

#include "api/result.h"

typedef struct {
    const unsigned char *data;
    size_t node_size, padded_size; /* of a node as it is stored, and as it is given */
    size_t dims[3], strides[3];    /* slowest first; a 2-D field has dims[2] = 1 */
    size_t nodes, done;
} api_walk;

/* Index k runs along axes[k]. Each node is followed by `padding` zero bytes. An array that is not
 * on the grid is given as it is stored. */
api_walk api_walk_start(const api_result *result, api_array_id array, const int *axes,
                        size_t padding);

/* The buffer that api_walk_next needs: 0 if the stored bytes are already as wanted. */
size_t api_walk_buffer_size(const api_walk *walk);

/* Points *block at the next nodes, in `buffer` or in the stored bytes, and returns their count,
 * which is 0 at the end. */
size_t api_walk_next(api_walk *walk, unsigned char *buffer, const unsigned char **block);

#endif
