/* Decompression. Nothing here writes past the room that it is given. */
#ifndef CFM_API_READ_FILES_UNPACK_H
#define CFM_API_READ_FILES_UNPACK_H

#include <stdbool.h>
#include <stddef.h>

#define ZLIB_CONST
#include <zlib.h>

typedef enum {
    API_BARE_DEFLATE = -MAX_WBITS,
    API_ZLIB = MAX_WBITS,
    API_GZIP = 16 + MAX_WBITS
} api_wrapping;

typedef struct {
    z_stream stream;
    const unsigned char *end;
    int status; /* zlib's: Z_OK while there is more, and Z_STREAM_END after a sound end */
} api_inflater;

/* The caller ends *inflater, which must not move. */
void api_inflater_start(api_inflater *inflater, const void *data, size_t size,
                        api_wrapping wrapping);
void api_inflater_end(api_inflater *inflater);

/* Returns how many bytes it gave: fewer than `size` at the end of the data, or at damage. */
size_t api_inflate(api_inflater *inflater, void *out, size_t size);

/* TIFF's compressions. Each is true if the data filled `out`. */
typedef bool api_unpacker(const unsigned char *in, size_t in_size, unsigned char *out, size_t size);
api_unpacker api_unpack_plain, api_unpack_zlib, api_unpack_lzw, api_unpack_runs;

#endif
