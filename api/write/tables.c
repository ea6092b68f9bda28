#include "api/write/tables.h"

const char *const api_surface_columns[] = {"value_outside", "value_inside", "flux_outside",
                                           "flux_inside",   "interface",    NULL};

static void fill_probes(const cfm_result *result, size_t dim, double *cell)
{
    const cfm_probe *probe = NULL;
    for (size_t i = 0; (probe = cfm_result_probe(result, i)); i++) {
        cell = mempcpy(cell, probe->at, dim * sizeof *cell);
        *cell++ = probe->value;
        cell = mempcpy(cell, probe->gradient, dim * sizeof *cell);
        *cell++ = probe->region;
    }
}

static void fill_vertices(const cfm_result *result, size_t dim, double *cell)
{
    const cfm_surface *surface = NULL;
    for (size_t k = 0; (surface = cfm_result_surface(result, k)); k++)
        for (size_t v = 0; v < surface->vertex_count; v++) {
            cell = mempcpy(cell, surface->vertices + v * dim, dim * sizeof *cell);
            *cell++ = surface->value[CFM_OUTSIDE][v];
            *cell++ = surface->value[CFM_INSIDE][v];
            *cell++ = surface->flux[CFM_OUTSIDE][v];
            *cell++ = surface->flux[CFM_INSIDE][v];
            *cell++ = (double)k;
        }
}

static void fill_elements(const cfm_result *result, size_t dim, uint32_t *cell)
{
    const cfm_surface *surface = NULL;
    uint32_t first_vertex = 0;
    for (size_t k = 0; (surface = cfm_result_surface(result, k)); k++) {
        for (size_t i = 0; i < surface->element_count * dim; i++)
            *cell++ = first_vertex + surface->elements[i];
        first_vertex += (uint32_t)surface->vertex_count;
    }
}

void api_table_fill(const cfm_result *result, int dim, api_array_id array, void *table)
{
    if (array == API_PROBES)
        fill_probes(result, (size_t)dim, table);
    else if (array == API_SURFACE)
        fill_vertices(result, (size_t)dim, table);
    else
        fill_elements(result, (size_t)dim, table);
}

double api_table_cell(const api_result *result, api_array_id array, size_t row, int column)
{
    size_t size = api_cell_size(array);
    size_t index = row * (size_t)api_column_count(result->dim, array) + (size_t)column;
    if (size == sizeof(double))
        return api_double_at(result->arrays[array], index);
    uint32_t whole = 0;
    memcpy(&whole, result->arrays[array] + index * size, size);
    return whole;
}

/* By bisection, in a column that is below `value` up to some row and not after it. */
static size_t first_reaching(const api_result *result, api_array_id array, int column, size_t value)
{
    size_t low = 0;
    for (size_t high = result->rows[array]; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (api_table_cell(result, array, middle, column) < (double)value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t api_table_start(const api_result *result, api_array_id array, size_t interface)
{
    size_t vertex =
        first_reaching(result, API_SURFACE, result->dim + API_SURFACE_VALUES, interface);
    return array == API_SURFACE ? vertex : first_reaching(result, API_ELEMENTS, 0, vertex);
}

static double cell_count(const api_result *result, int axis)
{
    return (double)(result->shape[axis] - !result->voxels);
}

double api_grid_spacing(const api_result *result, int axis)
{
    return (result->max[axis] - result->min[axis]) / cell_count(result, axis);
}

/* Weighting the two ends gives round numbers more often than stepping from one does. */
double api_grid_coordinate(const api_result *result, int axis, size_t index)
{
    double cells = cell_count(result, axis);
    double passed = (double)index + (result->voxels ? 0.5 : 0);
    if (passed == 0 || passed == cells)
        return passed == 0 ? result->min[axis] : result->max[axis];
    return (result->min[axis] * (cells - passed) + result->max[axis] * passed) / cells;
}
