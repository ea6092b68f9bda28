#include "core/linear/sparse.h"

#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>

/* Counts an entry while the matrix has no values, and afterwards stores it. */
static void put(cfm_sparse *matrix, int row, int column, double value)
{
    if (row < 0 || column < 0 || value == 0)
        return;
    if (!matrix->values) {
        matrix->starts[column + 2]++;
        return;
    }
    int slot = matrix->starts[column + 1]++;
    matrix->rows[slot] = row;
    matrix->values[slot] = value;
}

static void put_all(const cfm_laplacian *laplacian, const cfm_border *border, cfm_sparse *matrix)
{
    const cfm_grid *grid = &laplacian->grid;
    size_t nodes = cfm_grid_nodes(grid);
    for (size_t node = 0; node < nodes; node++) {
        int index[3];
        double weights[CFM_NEIGHBOURS];
        cfm_grid_index(grid, node, index);
        if (matrix->place[node] < 0)
            continue;
        cfm_laplacian_row(laplacian, index, weights);
        for (int n = 0; n < CFM_NEIGHBOURS; n++) {
            int other[3];
            if (weights[n] != 0 && cfm_grid_neighbour(grid, index, n, other))
                put(matrix, matrix->place[node], matrix->place[cfm_grid_node(grid, other)],
                    matrix->scale * weights[n]);
        }
    }
    for (const cfm_entry *e = border->entries; e && e < border->entries + border->count; e++)
        put(matrix, matrix->place[e->row], matrix->place[e->column],
            e->value * (e->row < nodes ? matrix->scale : 1));
    put(matrix, matrix->pinned, matrix->pinned, 1);
}

bool cfm_sparse_merge_repeats(cfm_sparse *matrix)
{
    int *slots = cfm_allocate_zeros((size_t)matrix->size, sizeof(int));
    if (!slots)
        return false;
    int kept = 0;
    for (int column = 0, i = 0; column < matrix->size; column++) {
        int start = kept;
        for (; i < matrix->starts[column + 1]; i++) {
            int row = matrix->rows[i];
            if (slots[row] > start) {
                matrix->values[slots[row] - 1] += matrix->values[i];
                continue;
            }
            matrix->rows[kept] = row;
            matrix->values[kept] = matrix->values[i];
            slots[row] = ++kept;
        }
        matrix->starts[column] = start;
    }
    matrix->starts[matrix->size] = kept;
    free(slots);
    return true;
}

bool cfm_sparse_build(const cfm_laplacian *laplacian, const cfm_border *border, cfm_sparse *matrix)
{
    const cfm_grid *grid = &laplacian->grid;
    size_t size = cfm_laplacian_unknowns(laplacian) + border->extra_unknowns;
    double row[CFM_NEIGHBOURS];
    cfm_laplacian_row(laplacian, (int[3]){1, 1, grid->dim - 2}, row);
    *matrix = (cfm_sparse){
        .size = (int)size,
        .place = cfm_allocate(cfm_grid_nodes(grid) + border->extra_unknowns, sizeof(int)),
        .scale = 1 / row[CFM_SELF],
        .starts = cfm_allocate_zeros(size + 2, sizeof(int))};
    if (!matrix->place || !matrix->starts || !cfm_dissect(laplacian, border, matrix->place))
        return false;
    int middle[3] = {(grid->shape[0] - 1) / 2, (grid->shape[1] - 1) / 2, (grid->shape[2] - 1) / 2};
    matrix->pinned =
        cfm_laplacian_is_singular(laplacian) ? matrix->place[cfm_grid_node(grid, middle)] : -1;
    put_all(laplacian, border, matrix);
    for (size_t i = 2; i < size + 2; i++)
        matrix->starts[i] += matrix->starts[i - 1];
    matrix->rows = cfm_allocate((size_t)matrix->starts[size + 1], sizeof(int));
    matrix->values = cfm_allocate((size_t)matrix->starts[size + 1], sizeof(double));
    if (!matrix->rows || !matrix->values)
        return false;
    put_all(laplacian, border, matrix);
    return cfm_sparse_merge_repeats(matrix);
}

void cfm_sparse_drop_entries(cfm_sparse *matrix)
{
    free(matrix->starts);
    free(matrix->rows);
    free(matrix->values);
    matrix->starts = matrix->rows = NULL;
    matrix->values = NULL;
}

void cfm_sparse_release(cfm_sparse *matrix)
{
    cfm_sparse_drop_entries(matrix);
    free(matrix->place);
}

/* For each unknown, the earlier ones that it shares an entry with. `starts` begins as zeros. */
static void list_earlier(const cfm_sparse *matrix, const int *order, int *starts, int *earlier)
{
    for (int filling = 0; filling < 2; filling++) {
        for (int column = 0; column < matrix->size; column++)
            for (int i = matrix->starts[column]; i < matrix->starts[column + 1]; i++) {
                int a = order ? order[matrix->rows[i]] : matrix->rows[i];
                int b = order ? order[column] : column;
                int later = a > b ? a : b;
                if (filling)
                    earlier[starts[later + 1]++] = a + b - later;
                else
                    starts[later + 2]++;
            }
        for (int i = 2; !filling && i < matrix->size + 2; i++)
            starts[i] += starts[i - 1];
    }
}

/* Row r of L holds the paths up the elimination tree from each earlier neighbour of r. */
double cfm_sparse_count_fill(const cfm_sparse *matrix, const int *order, double limit)
{
    size_t size = (size_t)matrix->size;
    int *starts = cfm_allocate_zeros(3 * size + 2 + (size_t)matrix->starts[size], sizeof(int));
    if (!starts)
        return -1;
    int *parent = starts + size + 2;
    int *visitor = parent + size;
    int *earlier = visitor + size;
    list_earlier(matrix, order, starts, earlier);
    double count = matrix->size;
    for (int r = 0; r < matrix->size && count <= limit; r++) {
        visitor[r] = r;
        for (int i = starts[r]; i < starts[r + 1]; i++)
            for (int at = earlier[i]; visitor[at] != r; at = parent[at]) {
                count += 2;
                visitor[at] = r;
                parent[at] = parent[at] ? parent[at] : r;
            }
    }
    free(starts);
    return count;
}
