/* An array of numbers as the job gave it, from JSON text or from a file. */
#ifndef CFM_API_READ_ARRAY_H
#define CFM_API_READ_ARRAY_H

#include "api/job.h"

enum { API_MAX_RANK = 8 };

typedef struct {
    int rank;
    size_t dims[API_MAX_RANK];
    size_t count;
    bool fortran_order;
    bool is_image; /* its indices are x, y and z, whatever array_axes says */
    bool is_mask;  /* of truth values or unsigned integers, which no signed distance is */
    /* A table's first row, or its first column, is 0, 1, 2 and so on, as pandas labels them. */
    bool numbers_columns, numbers_rows;
    const double *values; /* NULL for samples that are only checked */
    double *owned;        /* `values`, unless they are borrowed from the body */
} api_array;

/* "[81, 65]" */
typedef struct {
    char text[API_MAX_RANK * 22 + 3];
} api_shape_text;
api_shape_text api_format_shape(int rank, const size_t *dims);

/* Memory to free, in huge pages if it is large: faulting in small ones costs more than filling it.
 */
void *api_allocate_array(size_t bytes);

/* Lets go of the whole pages between two places in a body, if it is mapped. They can still be
 * read afterwards. */
void api_body_drop(const api_body *body, const void *from, const void *to);

/* How much of a body is read between such calls. */
enum { API_DROP_INTERVAL = 4 << 20 };

#endif
