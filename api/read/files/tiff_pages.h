/* The directories of a TIFF or BigTIFF file, one for each page. */
#ifndef CFM_API_READ_FILES_TIFF_PAGES_H
#define CFM_API_READ_FILES_TIFF_PAGES_H

#include "api/read/files/formats.h"
#include "api/read/files/unpack.h"

typedef struct {
    const api_body *file;
    bool big_endian;
    size_t word;      /* the bytes of an offset: 4, or 8 in BigTIFF */
    uint64_t next;    /* where the next directory is, or 0 after the last */
    size_t unvisited; /* bytes that directories may still take, which ends any loop of them */
    size_t pages;     /* that were taken */
} api_tiff;

/* The whole numbers of one tag. */
typedef struct {
    const unsigned char *items;
    size_t count, size;
} api_tiff_list;

typedef enum {
    API_TIFF_PLAIN = 1,
    API_TIFF_DIFFERENCES = 2,
    API_TIFF_FLOAT_DIFFERENCES = 3
} api_tiff_predictor;

/* A page is cut into tiles, row by row. A strip is a tile as wide as the page. */
typedef struct {
    size_t width, height, channels, bits;
    char kind; /* f, i or u */
    size_t tile_width, tile_height, tiles_across;
    size_t row_bytes; /* of a tile */
    api_unpacker *unpack;
    api_tiff_predictor predictor;
    api_tiff_list offsets, byte_counts, description;
    bool is_preview; /* then nothing else is set */
} api_tiff_page;

bool api_tiff_start(const api_body *file, api_tiff *tiff, api_fault *fault);

/* Reads and checks the directory at tiff->next. */
bool api_tiff_take_page(api_tiff *tiff, api_tiff_page *page, api_fault *fault);

uint64_t api_tiff_item(const api_tiff *tiff, const api_tiff_list *list, size_t index);

#endif
