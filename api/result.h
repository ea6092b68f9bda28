/* A stored result: one self-contained, versioned run of bytes that holds the summary as JSON and
 * the rest as little-endian arrays. Every format is rendered from it. */
#ifndef CFM_API_RESULT_H
#define CFM_API_RESULT_H

#include "api/job.h"

#include <sys/uio.h>

/* A result's arrays are numbered like the outputs, with two more after them. Each is a table.
 *
 *     the outputs on the grid   a row for each node, in C order by x, y, z
 *     API_SURFACE               a row for each vertex, by interface: its coordinates, u outside and
 *                               inside, beta du/dn outside and inside, and its interface
 *     API_PROBES                a row for each: its coordinates, u, the gradient and its region
 *     API_ELEMENTS              a row for each segment or triangle: its rows of API_SURFACE
 *
 * Cells are doubles, but uint16_t in API_REGION and uint32_t in API_ELEMENTS. */
typedef int api_array_id;
enum { API_PROBES = API_FIELD_COUNT, API_ELEMENTS, API_ARRAY_COUNT };
enum { API_GRID_FIELDS = (1U << API_FIELD_COUNT) - 1 - (1U << API_SURFACE) };

int api_column_count(int dim, api_array_id array);
size_t api_cell_size(api_array_id array);
size_t api_row_size(int dim, api_array_id array);

/* ---- Reading ---- */

/* A view of stored bytes, which it borrows. It needs no release and may be copied. */
typedef struct {
    int dim;
    size_t shape[3]; /* in x, y, z order; 1 beyond `dim` */
    double min[3], max[3];
    bool voxels; /* then they fill the box, and the nodes are their centres */
    int axes[3];
    unsigned outputs;
    double linf, l2, l1, gradient_linf, estimated_linf; /* NaN if not computed */
    size_t warning_count, interface_count;
    const char *summary; /* a JSON object, not ended by a zero byte */
    size_t summary_size;
    bool probes_in_summary; /* as format 1 keeps them, in place of API_PROBES */
    /* No rows if not kept. Regions come with any output on the grid, for pictures. */
    const unsigned char *arrays[API_ARRAY_COUNT];
    size_t rows[API_ARRAY_COUNT];
} api_result;

/* Checks the header and the sizes, and touches no array. `data` needs no alignment.
 * A damaged result, or one from a later release, is a 500. */
bool api_result_open(const void *data, size_t size, api_result *result, api_fault *fault);

/* ---- Writing ---- */

enum { API_RESULT_MAX_PIECES = 1 + API_ARRAY_COUNT };

/* The stored bytes are the pieces in order. They borrow the cfm_result's arrays, not the job. */
typedef struct {
    struct iovec pieces[API_RESULT_MAX_PIECES];
    int piece_count;
    size_t size;
    const char *summary; /* the result without `probes` and `fields`, ended by a zero byte */
    size_t summary_size;
    void *owned[1 + API_ARRAY_COUNT];
} api_packed;

/* On success the caller releases *packed, before destroying `result`. */
bool api_result_pack(const api_job *job, const cfm_result *result, api_packed *packed,
                     api_fault *fault);
void api_packed_release(api_packed *packed);

/* A view of a result that was just packed, without joining its pieces. */
void api_packed_view(const api_packed *packed, api_result *result);

#endif
