#include "api/read/files/unpack.h"

#include <limits.h>
#include <stdint.h>
#include <string.h>

void api_inflater_start(api_inflater *inflater, const void *data, size_t size,
                        api_wrapping wrapping)
{
    *inflater = (api_inflater){.stream.next_in = data, .end = (const unsigned char *)data + size};
    inflater->status = inflateInit2(&inflater->stream, wrapping);
}

void api_inflater_end(api_inflater *inflater)
{
    (void)inflateEnd(&inflater->stream);
}

/* zlib counts in 32 bits. */
static uInt portion(size_t size)
{
    return size < UINT_MAX ? (uInt)size : UINT_MAX;
}

size_t api_inflate(api_inflater *inflater, void *out, size_t size)
{
    z_stream *stream = &inflater->stream;
    size_t done = 0;
    while (done < size && inflater->status == Z_OK) {
        stream->avail_in = portion((size_t)(inflater->end - stream->next_in));
        stream->next_out = (unsigned char *)out + done;
        stream->avail_out = portion(size - done);
        inflater->status = inflate(stream, Z_NO_FLUSH);
        done = (size_t)(stream->next_out - (unsigned char *)out);
    }
    return done;
}

bool api_unpack_plain(const unsigned char *in, size_t in_size, unsigned char *out, size_t size)
{
    if (in_size >= size)
        memcpy(out, in, size);
    return in_size >= size;
}

bool api_unpack_zlib(const unsigned char *in, size_t in_size, unsigned char *out, size_t size)
{
    api_inflater inflater;
    api_inflater_start(&inflater, in, in_size, API_ZLIB);
    bool filled = api_inflate(&inflater, out, size) == size && inflater.status != Z_DATA_ERROR;
    api_inflater_end(&inflater);
    return filled;
}

/* PackBits: a signed byte n is followed by n + 1 bytes, or by one that stands 1 - n times. */
bool api_unpack_runs(const unsigned char *in, size_t in_size, unsigned char *out, size_t size)
{
    size_t done = 0;
    for (size_t at = 0; at < in_size && done < size;) {
        size_t code = in[at++];
        if (code == 128)
            continue;
        size_t length = code < 128 ? code + 1 : 257 - code;
        size_t used = code < 128 ? length : 1;
        if (used > in_size - at)
            return false;
        length = length < size - done ? length : size - done;
        if (code < 128)
            memcpy(out + done, in + at, length);
        else
            memset(out + done, in[at], length);
        at += used;
        done += length;
    }
    return done == size;
}

enum { LZW_CLEAR = 256, LZW_END = 257, LZW_FIRST = 258, LZW_CODES = 4096, LZW_NARROWEST = 9 };

/* Code LZW_FIRST + i stands for what the i-th code since the last clearing gave, and one byte
 * more. So the table need only say where each code's output began. */
bool api_unpack_lzw(const unsigned char *in, size_t in_size, unsigned char *out, size_t size)
{
    size_t starts[LZW_CODES];
    size_t seen = 0;
    size_t done = 0;
    uint32_t bits = 0;
    int held = 0;
    int width = LZW_NARROWEST;
    for (size_t at = 0; done < size;) {
        for (; held < width && at < in_size; held += 8)
            bits = bits << 8 | in[at++];
        if (held < width)
            return false;
        held -= width;
        size_t code = bits >> held & ((1U << width) - 1);
        if (code == LZW_CLEAR) {
            seen = 0;
            width = LZW_NARROWEST;
            continue;
        }
        if (code == LZW_END || code >= LZW_FIRST + seen)
            return false;
        if (seen < LZW_CODES)
            starts[seen++] = done;
        if (code < LZW_CLEAR)
            out[done++] = (unsigned char)code;
        else
            for (size_t from = starts[code - LZW_FIRST];
                 from <= starts[code - LZW_FIRST + 1] && done < size; from++)
                out[done++] = out[from];
        /* TIFF widens its codes one step before it must. */
        width += LZW_FIRST + seen == 1U << width && 1U << width < LZW_CODES;
    }
    return true;
}
