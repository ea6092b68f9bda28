#include "core/linear/multigrid/direct.h"

#include "core/support/memory.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Rounding could make a pivot negative in a good conductor that is barely grounded. */
#define DIAGONAL_MARGIN (1 + 8 * DBL_EPSILON)

/* A row is stiff if a negative weight is this share of its diagonal, and so are those that it has
 * such a link to, of either sign. It is small since a film's thin side swells the diagonal. */
#define STIFF_SHARE 1e-5

/* For the factors of each stiff row. Sheets and clusters fit, and a thick volume does not. */
#define MOST_STIFF_BYTES 8000.0

#define LEFT_OUT UINT32_MAX

typedef struct {
    const cfm_row_shape *shape;
    const cfm_row_weights *weights;
    size_t slots;
} row_view;

static row_view view_row(const cfm_level *level, size_t row)
{
    const cfm_block *block = cfm_level_block(level, row);
    const cfm_row_shape *shape = cfm_shape_of(level, block, row);
    return (row_view){shape, cfm_weights_of(block, shape), shape->count + 2};
}

/* `places` numbers the rows that are taken, in order, or is NULL for all. */
static void write_columns(const cfm_level *level, const uint32_t *places, cfm_sparse *matrix)
{
    int count = 0;
    for (size_t row = 0; row < level->size; row++) {
        size_t place = places ? places[row] : row;
        if (place == LEFT_OUT)
            continue;
        row_view at = view_row(level, row);
        matrix->rows[count] = (int)place;
        matrix->values[count++] =
            at.weights->inverse > 0 ? DIAGONAL_MARGIN / at.weights->inverse : DBL_MAX;
        for (size_t slot = 0; slot < at.slots; slot++) {
            cfm_link link = cfm_row_link(at.shape, at.weights, row, slot);
            if (link.weight == 0 || (places && places[link.to] == LEFT_OUT))
                continue;
            matrix->rows[count] = (int)(places ? places[link.to] : link.to);
            matrix->values[count++] = -link.weight;
        }
        matrix->starts[place + 1] = count;
    }
}

static cfm_status factor(cfm_work *work, const cfm_level *level, const uint32_t *places,
                         size_t size, size_t links, cfm_factors **factors)
{
    size_t entries = links + size;
    double passing = (sizeof(int) + sizeof(double)) * (double)entries;
    cfm_status status = cfm_superlu_check_size((double)size, (double)entries, 0, work->error);
    if (!status)
        status = cfm_work_claim(work, passing);
    if (status)
        return status;
    cfm_sparse matrix = {.size = (int)size,
                         .starts = cfm_allocate_zeros(size + 1, sizeof(int)),
                         .rows = cfm_allocate(entries, sizeof(int)),
                         .values = cfm_allocate(entries, sizeof(double))};
    if (matrix.starts && matrix.rows && matrix.values) {
        write_columns(level, places, &matrix);
        status = cfm_superlu_factor(work, &matrix, factors);
    } else {
        status = cfm_fail_memory(work->error);
    }
    cfm_sparse_release(&matrix);
    cfm_work_unclaim(work, passing);
    return status;
}

cfm_status cfm_level_factor(cfm_work *work, const cfm_level *level, cfm_factors **factors)
{
    return factor(work, level, NULL, level->size, level->links, factors);
}

static void mark_if_stiff(const cfm_level *level, size_t row, uint32_t *places)
{
    row_view at = view_row(level, row);
    bool stiff = false;
    for (size_t slot = 0; slot < at.slots; slot++)
        stiff |= -cfm_row_link(at.shape, at.weights, row, slot).weight * at.weights->inverse >
                 STIFF_SHARE;
    for (size_t slot = 0; stiff && slot < at.slots; slot++) {
        cfm_link link = cfm_row_link(at.shape, at.weights, row, slot);
        if (fabs(link.weight) * at.weights->inverse > STIFF_SHARE)
            places[row] = places[link.to] = 0;
    }
}

/* Returns how many links they have. */
static size_t list_stiff_rows(cfm_stiff_rows *stiff, uint32_t *places)
{
    const cfm_level *level = stiff->level;
    size_t links = 0;
    memset(places, UINT8_MAX, level->size * sizeof *places);
    for (size_t row = 0; row < level->size; row++)
        mark_if_stiff(level, row, places);
    for (uint32_t row = 0; row < level->size; row++)
        if (places[row] != LEFT_OUT) {
            places[row] = (uint32_t)stiff->count;
            stiff->rows[stiff->count++] = row;
            links += view_row(level, row).slots;
        }
    return links;
}

bool cfm_stiff_rows_find(cfm_work *work, const cfm_level *level, cfm_stiff_rows *stiff)
{
    cfm_work inner = *work;
    inner.error = NULL;
    *stiff = (cfm_stiff_rows){.level = level};
    if (cfm_work_claim(&inner, (2 * sizeof(uint32_t) + sizeof(double)) * (double)level->size))
        return false;
    uint32_t *places = cfm_allocate(level->size, sizeof *places);
    stiff->rows = cfm_allocate(level->size, sizeof *stiff->rows);
    size_t links = places && stiff->rows ? list_stiff_rows(stiff, places) : 0;
    inner.byte_limit =
        fmin(inner.byte_limit, inner.bytes + MOST_STIFF_BYTES * (double)stiff->count);
    bool factored = links && !factor(&inner, level, places, stiff->count, links, &stiff->factors);
    free(places);
    if (!factored)
        return false;
    stiff->residual = cfm_allocate(level->size + 2 * stiff->count, sizeof(double));
    if (!stiff->residual)
        return false;
    stiff->right = stiff->residual + level->size;
    stiff->values = stiff->right + stiff->count;
    stiff->bytes = inner.bytes - work->bytes;
    work->bytes = inner.bytes;
    return true;
}

void cfm_stiff_rows_release(cfm_work *work, cfm_stiff_rows *stiff)
{
    cfm_superlu_destroy(stiff->factors);
    free(stiff->rows);
    free(stiff->residual);
    cfm_work_unclaim(work, stiff->bytes);
}

void cfm_stiff_rows_relieve(const cfm_stiff_rows *stiff, const double *r)
{
    memcpy(stiff->residual, r, stiff->level->size * sizeof *r);
    for (size_t k = 0; k < stiff->count; k++)
        stiff->right[k] = r[stiff->rows[k]];
    cfm_superlu_substitute(stiff->factors, stiff->right, stiff->values);
    for (size_t k = 0; k < stiff->count; k++) {
        row_view at = view_row(stiff->level, stiff->rows[k]);
        for (size_t slot = 0; slot < at.slots; slot++) {
            cfm_link link = cfm_row_link(at.shape, at.weights, stiff->rows[k], slot);
            if (link.weight != 0)
                stiff->residual[link.to] += link.weight * stiff->values[k];
        }
    }
    for (size_t k = 0; k < stiff->count; k++)
        stiff->residual[stiff->rows[k]] = 0;
}

void cfm_stiff_rows_settle(const cfm_stiff_rows *stiff, const double *r, double *z)
{
    for (size_t k = 0; k < stiff->count; k++) {
        size_t row = stiff->rows[k];
        row_view at = view_row(stiff->level, row);
        stiff->right[k] = r[row] - at.weights->ground * z[row];
        for (size_t slot = 0; slot < at.slots; slot++) {
            cfm_link link = cfm_row_link(at.shape, at.weights, row, slot);
            if (link.weight != 0)
                stiff->right[k] += link.weight * (z[link.to] - z[row]);
        }
    }
    cfm_superlu_substitute(stiff->factors, stiff->right, stiff->values);
    for (size_t k = 0; k < stiff->count; k++)
        z[stiff->rows[k]] += stiff->values[k];
}
