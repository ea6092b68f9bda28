/* Numbers as binary files hold them, and where they go as they are read. */
#ifndef CFM_API_READ_FILES_ITEMS_H
#define CFM_API_READ_FILES_ITEMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    char kind; /* f, i, u or b */
    size_t size;
    bool big_endian;
} api_item_type;

#define API_DOUBLES ((api_item_type){'f', sizeof(double), false})

static inline bool api_is_double(api_item_type type)
{
    return type.kind == 'f' && type.size == sizeof(double) && !type.big_endian;
}

/* The unsigned number in 1 to 8 bytes. */
static inline uint64_t api_load_bytes(const void *bytes, size_t size, bool big_endian)
{
    uint64_t bits = 0;
    memcpy(&bits, bytes, size);
    return big_endian ? __builtin_bswap64(bits) >> (64 - 8 * size) : bits;
}

/* Takes a file's numbers, counted in the order stored. A reader may skip those not wanted. */
typedef struct api_sink {
    size_t first, end; /* those that are wanted */
    void (*take)(struct api_sink *sink, size_t first, const double *values, size_t count);
} api_sink;

/* Passes on those that are wanted of `count` items, which start at number `first`. */
void api_sink_put(api_sink *sink, api_item_type type, const void *items, size_t first,
                  size_t count);

/* Packs a row of pixels, of grey or RGB and perhaps alpha, into one item each. Returns the first
 * pixel that is coloured or transparent, or else `count`. */
size_t api_keep_grey(unsigned char *row, size_t count, size_t channels, size_t item_size);

#endif
