#include "api/read/files/items.h"

#include <math.h>

/* Converted at a time: few enough to stay in the first-level cache. */
enum { BATCH = 1024 };

static double from_half(uint64_t bits)
{
    int exponent = (int)(bits >> 10) & 31;
    double fraction = (double)(bits & 1023);
    double size = exponent ? (1024 + fraction) * (double)(1U << exponent) : 2 * fraction;
    if (exponent == 31)
        size = fraction > 0 ? NAN : INFINITY;
    return (bits >> 15 ? -size : size) * 0x1p-25;
}

static inline double to_double(uint64_t bits, char kind, size_t size)
{
    size_t unused = 64 - 8 * size;
    if (kind == 'i')
        return (double)((int64_t)(bits << unused) >> unused);
    if (kind != 'f')
        return kind == 'b' ? bits != 0 : (double)bits;
    union {
        uint64_t bits;
        float single;
        double full;
    } number = {bits};
    if (size == 2)
        return from_half(bits);
    return size == 4 ? number.single : number.full;
}

/* Inlined for each size, so that an item is one load. */
static inline __attribute__((always_inline)) void
convert_items(api_item_type type, size_t size, const char *in, size_t count, double *out)
{
    for (size_t i = 0; i < count; i++)
        out[i] = to_double(api_load_bytes(in + i * size, size, type.big_endian), type.kind, size);
}

static void convert(api_item_type type, const char *in, size_t count, double *out)
{
    if (api_is_double(type))
        memcpy(out, in, count * sizeof *out);
    else if (type.size == 8)
        convert_items(type, 8, in, count, out);
    else if (type.size == 4)
        convert_items(type, 4, in, count, out);
    else if (type.size == 3)
        convert_items(type, 3, in, count, out);
    else if (type.size == 2)
        convert_items(type, 2, in, count, out);
    else
        convert_items(type, 1, in, count, out);
}

void api_sink_put(api_sink *sink, api_item_type type, const void *items, size_t first, size_t count)
{
    double values[BATCH];
    size_t end = first + count < sink->end ? first + count : sink->end;
    for (size_t at = first > sink->first ? first : sink->first; at < end; at += BATCH) {
        size_t length = end - at < BATCH ? end - at : BATCH;
        convert(type, (const char *)items + (at - first) * type.size, length, values);
        sink->take(sink, at, values, length);
    }
}

size_t api_keep_grey(unsigned char *row, size_t count, size_t channels, size_t item_size)
{
    size_t colour_bytes = (channels < 3 ? 1 : 3) * item_size;
    for (size_t i = 0; i < count && channels > 1; i++) {
        const unsigned char *pixel = row + i * channels * item_size;
        for (size_t b = item_size; b < channels * item_size; b++)
            if (pixel[b] != (b < colour_bytes ? pixel[b - item_size] : UINT8_MAX))
                return i;
        memmove(row + i * item_size, pixel, item_size);
    }
    return count;
}
