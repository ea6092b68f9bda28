#include "api/write/walk.h"

#include <string.h>

/* Gathering several slowest indices at once uses the whole of each cache line when transposing. */
enum { LAYERS = 16, LARGEST_BUFFER = 8 << 20 };

api_walk api_walk_start(const api_result *result, api_array_id array, const int *axes,
                        size_t padding)
{
    size_t size = api_row_size(result->dim, array);
    if (!(API_GRID_FIELDS & 1U << array))
        return (api_walk){result->arrays[array], size, size, .nodes = result->rows[array]};
    const size_t *shape = result->shape;
    const size_t strides[3] = {shape[1] * shape[2] * size, shape[2] * size, size};
    api_walk walk = {result->arrays[array], size, size + padding,
                     .nodes = shape[0] * shape[1] * shape[2]};
    for (int k = 0; k < 3; k++) {
        walk.dims[k] = shape[axes[k]];
        walk.strides[k] = strides[axes[k]];
    }
    return walk;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t api_walk_buffer_size(const api_walk *walk)
{
    bool as_stored = walk->padded_size == walk->node_size;
    size_t stride = walk->node_size;
    for (int k = 2; k >= 0; stride *= walk->dims[k--])
        as_stored = as_stored && (walk->dims[k] <= 1 || walk->strides[k] == stride);
    if (as_stored)
        return 0;
    return smaller(LAYERS * walk->dims[1] * walk->dims[2] * walk->padded_size, LARGEST_BUFFER);
}

/* `count` nodes from each of `layers` slowest indices. Inlined for each size of node. */
static inline __attribute__((always_inline)) void
gather(const api_walk *walk, size_t size, size_t layers, size_t count, unsigned char *out)
{
    size_t layer_nodes = walk->dims[1] * walk->dims[2];
    const unsigned char *first = walk->data + walk->done / layer_nodes * walk->strides[0];
    size_t row = walk->done % layer_nodes / walk->dims[2];
    size_t column = walk->done % walk->dims[2];
    size_t in_step = walk->strides[0];
    size_t out_step = count * walk->padded_size;
    for (size_t node = 0; node < count; node++, out += walk->padded_size) {
        const unsigned char *in = first + row * walk->strides[1] + column * walk->strides[2];
        for (size_t layer = 0; layer < layers; layer++)
            memcpy(out + layer * out_step, in + layer * in_step, size);
        if (++column == walk->dims[2]) {
            column = 0;
            row++;
        }
    }
}

size_t api_walk_next(api_walk *walk, unsigned char *buffer, const unsigned char **block)
{
    size_t left = walk->nodes - walk->done;
    size_t room = api_walk_buffer_size(walk) / walk->padded_size;
    if (room == 0 || left == 0) {
        *block = walk->data;
        walk->done = walk->nodes;
        return left;
    }
    size_t layer_nodes = walk->dims[1] * walk->dims[2];
    size_t layers = room >= layer_nodes ? smaller(room, left) / layer_nodes : 1;
    size_t count = smaller(room, layer_nodes - walk->done % layer_nodes);
    if (walk->padded_size != walk->node_size)
        memset(buffer, 0, layers * count * walk->padded_size);
    if (walk->node_size == sizeof(double))
        gather(walk, sizeof(double), layers, count, buffer);
    else if (walk->node_size == sizeof(uint16_t))
        gather(walk, sizeof(uint16_t), layers, count, buffer);
    else
        gather(walk, walk->node_size, layers, count, buffer);
    *block = buffer;
    walk->done += layers * count;
    return layers * count;
}
