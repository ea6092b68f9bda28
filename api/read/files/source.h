/* A file of numbers in any of the formats that a job may name. Opening one finds its shape, and
 * allocates nothing in proportion to it. Reading streams its numbers in the order stored.
 *
 * Every fault is a 422 with no pointer, whose detail reads on from the file's name. */
#ifndef CFM_API_READ_FILES_SOURCE_H
#define CFM_API_READ_FILES_SOURCE_H

#include "api/read/array.h"
#include "api/read/files/items.h"

typedef enum {
    API_NUMBERS,
    API_MESH,    /* a row of nine coordinates for each triangle */
    API_MOLECULE /* a row of named columns for each atom */
} api_content;

typedef enum {
    API_X,
    API_Y,
    API_Z,
    API_CHARGE,
    API_RADIUS,
    API_DIAMETER, /* known only so that it is never taken for a radius */
    API_COLUMN_COUNT
} api_column;

typedef struct api_source api_source;

typedef struct {
    const char *name; /* as in "is a TIFF image" */
    api_content content;
    bool (*open)(api_source *source, api_fault *fault);
    bool (*read)(const api_source *source, api_sink *sink, api_fault *fault);
} api_file_format;

/* What a job says of a file. */
typedef struct {
    const char *name;
    const char *member; /* of an archive, or NULL */
    const char *dtype;  /* makes the file raw, or NULL */
} api_file_request;

struct api_source {
    const api_file_format *format;
    api_file_request request;
    api_body file;   /* the part that holds the numbers */
    api_array array; /* without values until it is loaded */
    api_item_type type;
    size_t columns[API_COLUMN_COUNT]; /* from 1, or 0 if the file does not name it */
    char *text;                       /* a text file's copy in UTF-8, if it needs one */
    double work_bytes;                /* that reading it holds for a while */
    void *layout;                     /* what the format keeps between opening and reading */
};

/* Tells the format by the contents, or failing that by the name. The source borrows the file and
 * the request's text. The caller closes it, whatever the outcome. */
bool api_source_open(const api_body *file, const api_file_request *request, api_source *source,
                     api_fault *fault);
void api_source_close(api_source *source);

static inline bool api_source_read(const api_source *source, api_sink *sink, api_fault *fault)
{
    return source->format->read(source, sink, fault);
}

/* Gives source->array its values. Aligned little-endian doubles are borrowed from the file. */
bool api_source_load(api_source *source, api_fault *fault);

/* Whether a text ends with the extension of a kind of file. */
bool api_names_a_file(const char *text);

/* What the contents show a file to be, such as "a TIFF image", or NULL. */
const char *api_describe_file(const api_body *file);

#endif
