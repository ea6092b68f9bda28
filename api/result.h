/* A stored result: one self-contained, versioned run of bytes that holds the summary as JSON and
 * the fields as little-endian arrays. Every format is rendered from it. */
#ifndef CFM_API_RESULT_H
#define CFM_API_RESULT_H

#include "api/job.h"

#include <sys/uio.h>

/* ---- Writing ---- */

enum { API_RESULT_MAX_PIECES = 8 };

/* The stored bytes are the pieces in order. They borrow the cfm_result's arrays, not the job. */
typedef struct {
    struct iovec pieces[API_RESULT_MAX_PIECES];
    int piece_count;
    size_t size;
    const char *summary; /* the result without `fields`, as JSON ended by a zero byte */
    size_t summary_size;
    size_t brief_size; /* its first brief_size bytes and "}" are the summary without `probes` */
    void *owned;
} api_packed;

/* On success the caller releases *packed, before destroying `result`. */
bool api_result_pack(const api_job *job, const cfm_result *result, api_packed *packed,
                     api_fault *fault);
void api_packed_release(api_packed *packed);

/* ---- Reading ---- */

/* A view of stored bytes, which it borrows. It needs no release and may be copied. */
typedef struct {
    int dim;
    size_t shape[3]; /* in x, y, z order; 1 beyond `dim` */
    double min[3], max[3];
    int axes[3];
    unsigned outputs;
    double linf, l2, l1, gradient_linf, estimated_linf; /* NaN if not computed */
    size_t warning_count;
    const char *summary; /* not ended by a zero byte */
    size_t summary_size;
    /* C order by x, y, z; NULL if not kept. Regions come with any output, for pictures. */
    const unsigned char *fields[API_FIELD_COUNT];
} api_result;

/* A field's bytes at one node: doubles, but a uint16_t for the region. */
size_t api_node_size(int dim, api_field field);

/* Checks the header and the sizes, and touches no field. `data` needs no alignment.
 * A damaged result, or one from a later release, is a 500. */
bool api_result_open(const void *data, size_t size, api_result *result, api_fault *fault);

/* The same view of a result that was just packed, without joining its pieces. */
void api_packed_view(const api_packed *packed, api_result *result);

#endif
