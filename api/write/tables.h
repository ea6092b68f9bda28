/* A result's arrays as tables of rows and named columns. */
#ifndef CFM_API_WRITE_TABLES_H
#define CFM_API_WRITE_TABLES_H

#include "api/result.h"

#include <string.h>

/* The columns of API_SURFACE that follow the coordinates. The list ends with NULL. */
extern const char *const api_surface_columns[];
enum { API_SURFACE_VALUES = 4 }; /* those before the interface */

/* Writes every row of API_SURFACE, API_PROBES or API_ELEMENTS. */
void api_table_fill(const cfm_result *result, int dim, api_array_id array, void *table);

static inline double api_double_at(const unsigned char *cells, size_t index)
{
    double value = 0;
    memcpy(&value, cells + index * sizeof value, sizeof value);
    return value;
}

double api_table_cell(const api_result *result, api_array_id array, size_t row, int column);

/* The first row of API_SURFACE or API_ELEMENTS that belongs to this interface or a later one. */
size_t api_table_start(const api_result *result, api_array_id array, size_t interface);

/* The distance between nodes along an axis, and the place of one of them. */
double api_grid_spacing(const api_result *result, int axis);
double api_grid_coordinate(const api_result *result, int axis, size_t index);

#endif
