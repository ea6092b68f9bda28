/* Streams a stored result in the format that a user asks for. */
#ifndef CFM_API_RENDER_H
#define CFM_API_RENDER_H

#include "api/result.h"

typedef enum {
    API_JSON,
    API_NPY,
    API_RAW,
    API_VTI,
    API_PNG,
    API_CSV,
    API_DX,
    API_VTP,
    API_BUNDLE,
    API_FORMAT_COUNT
} api_format;

/* All zeros is the default: JSON with every output. */
typedef struct {
    api_format format;
    bool has_field; /* if not, every output that the format can hold at once, or else the first */
    api_array_id field; /* an output, or API_PROBES */
    bool no_field;      /* json and bundle: the summary alone */
    bool has_slice;     /* png in 3-D; if not, the middle plane of z */
    int slice_axis;     /* 0 to 2 */
    long slice_index;   /* a node along that axis, or -1 for the middle */
    int size;           /* png: pixels along the longer side, or 0 to choose */
    double range[2];    /* png: the values at the ends of the colour map, or zeros to choose */
} api_view;

static inline bool api_view_has_range(const api_view *view)
{
    return view->range[0] < view->range[1];
}

/* Takes one query argument: format, field (or `none`), slice (`z`, `z:12`, or `12` along z),
 * size or range (`-1,1`). A wrong value or another key is a 400. `value` may be NULL. */
bool api_view_set(api_view *view, const char *key, const char *value, api_fault *fault);

/* Whether the view suits a job, so that it can be refused (422) before the solve. */
bool api_view_check(const api_view *view, const api_job_facts *facts, api_fault *fault);

/* The output that a job must have for the view, as a bit; 0 if it names none. */
unsigned api_view_outputs(const api_view *view);

/* The names, without a dot; each is also its file's extension. */
const char *api_format_name(api_format format);
const char *api_field_name(api_array_id array);

typedef struct {
    const char *name;
    char value[72];
} api_header;

#define API_UNKNOWN_LENGTH UINT64_MAX

typedef struct {
    const char *content_type;
    uint64_t length; /* or API_UNKNOWN_LENGTH */
    /* X-Cfm-Shape, -Dtype, -Axes, -Field, -Warnings, -Error-Linf and the other norms, -Range for
     * png, and Content-Disposition. None for json and bundle. */
    api_header headers[14];
    int header_count;
    /* If `tail` is not NULL, the reply is exactly head then tail, and tail lies within the stored
     * bytes. The caller may send those two itself (as with sendfile) in place of reading. */
    const void *head, *tail;
    size_t head_size, tail_size;
} api_reply;

typedef struct api_renderer api_renderer;

/* Copies *result and *view, and borrows the stored bytes until it is closed. NULL on a fault,
 * such as 422 for a field that was not among the job's outputs. A png is drawn here, in tens of
 * milliseconds; all other work is done as it is read. */
api_renderer *api_render_open(const api_result *result, const api_view *view, api_fault *fault);
const api_reply *api_render_reply(const api_renderer *renderer);

/* Writes up to `capacity` (above 0) of the next bytes, and cannot fail. 0 means the end. */
size_t api_render_read(api_renderer *renderer, void *buffer, size_t capacity);
void api_render_close(api_renderer *renderer);

#endif
