/* The file formats, and what they share. */
#ifndef CFM_API_READ_FILES_FORMATS_H
#define CFM_API_READ_FILES_FORMATS_H

#include "api/read/files/source.h"

extern const api_file_format api_npy_format, api_npz_format, api_raw_format, api_tiff_format,
    api_png_format, api_table_format, api_stl_format, api_pqr_format;

/* For formats that have no signature. */
bool api_looks_like_stl(const api_body *file);
bool api_looks_like_pqr(const api_body *file);

#define api_refuse_file(fault, ...) api_fail(fault, 422, NULL, __VA_ARGS__)

/* Deflate cannot pass 1032 to 1, nor LZW 1400 to 1, so a header that promises more is false. */
enum { API_MAX_EXPANSION = 2048 };

/* Refuses a file whose data would expand to more than that. */
bool api_check_expansion(const api_body *file, double bytes, api_fault *fault);

/* Gives a source the shape of a table. */
void api_source_set_rows(api_source *source, size_t rows, size_t columns);

/* Or of an image, of which x runs fastest. One page has no z. */
void api_source_set_image(api_source *source, size_t width, size_t height, size_t pages);

/* Makes source->file UTF-8, with no byte-order mark. */
bool api_source_decode(api_source *source, api_fault *fault);

/* Reads source->file as items of source->type. */
bool api_read_plain_items(const api_source *source, api_sink *sink, api_fault *fault);

#endif
