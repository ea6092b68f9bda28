/* TIFF images and stacks, as the numbers stored: columns are x, rows y and pages z. */
#include "api/read/files/tiff_pages.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

/* ---- The shape ---- */

/* Pixels that are not whole bytes are spread over 32 bits. */
static api_item_type type_of(const api_tiff *tiff, const api_tiff_page *page)
{
    if (page->bits % 8)
        return (api_item_type){'u', sizeof(uint32_t), false};
    return (api_item_type){page->kind, page->bits / 8,
                           tiff->big_endian || page->predictor == API_TIFF_FLOAT_DIFFERENCES};
}

/* The number after `key` in the description that ImageJ writes, or 1. */
static size_t imagej_count(const api_tiff_page *page, const char *key)
{
    const api_tiff_list *text = &page->description;
    if (text->count < 7 || memcmp(text->items, "ImageJ=", 7) != 0)
        return 1;
    const unsigned char *at = memmem(text->items, text->count, key, strlen(key));
    if (!at)
        return 1;
    size_t count = 0;
    for (at += strlen(key); at < text->items + text->count && isdigit(*at) && count < INT32_MAX;
         at++)
        count = 10 * count + (size_t)(*at - '0');
    return count;
}

/* ImageJ gives a stack of over 4 GB one directory, and its other pages follow the first. */
static bool open_imagej_stack(api_source *source, const api_tiff *tiff, const api_tiff_page *page,
                              size_t pages, api_fault *fault)
{
    uint64_t start = api_tiff_item(tiff, &page->offsets, 0);
    double bytes = (double)pages * (double)page->height * (double)page->row_bytes;
    if (tiff->pages > 1 || page->unpack != api_unpack_plain || page->bits % 8 ||
        page->channels > 1 || page->tile_width != page->width ||
        (double)start + bytes > (double)source->file.size)
        return api_refuse_file(fault, "has %zu of the %zu pages that it describes: save it again",
                               tiff->pages, pages);
    source->format = &api_raw_format;
    source->type = type_of(tiff, page);
    source->file.data = (const char *)source->file.data + start;
    source->file.size -= start;
    api_source_set_image(source, page->width, page->height, pages);
    return true;
}

static bool open_tiff(api_source *source, api_fault *fault)
{
    api_tiff tiff;
    api_tiff_page first = {0};
    double bytes = 0;
    if (!api_tiff_start(&source->file, &tiff, fault))
        return false;
    for (api_tiff_page page; tiff.next;) {
        if (!api_tiff_take_page(&tiff, &page, fault))
            return false;
        if (page.is_preview)
            continue;
        first = tiff.pages == 1 ? page : first;
        if (page.width != first.width || page.height != first.height)
            return api_refuse_file(
                fault,
                "has %zu by %zu pixels on page %zu, but %zu by %zu on the first: "
                "give every page the same size",
                page.width, page.height, tiff.pages, first.width, first.height);
        double row_bytes = (double)(page.row_bytes * page.tiles_across);
        bytes += row_bytes * (double)page.height;
        source->work_bytes = fmax(source->work_bytes, row_bytes * (double)page.tile_height);
    }
    if (first.width == 0)
        return api_refuse_file(fault, "has no pages: save it again");
    if (imagej_count(&first, "\nchannels=") > 1 ||
        (imagej_count(&first, "\nframes=") > 1 && imagej_count(&first, "\nslices=") > 1))
        return api_refuse_file(fault, "is a stack of several channels or times: save one of them");
    size_t described = imagej_count(&first, "\nimages=");
    if (described > tiff.pages)
        return open_imagej_stack(source, &tiff, &first, described, fault);
    source->type = type_of(&tiff, &first);
    api_source_set_image(source, first.width, first.height, tiff.pages);
    return api_check_expansion(&source->file, bytes, fault);
}

/* ---- The pixels ---- */

typedef struct {
    const api_tiff *tiff;
    const api_tiff_page *page;
    unsigned char *tiles; /* one row of them */
    unsigned char *spare; /* room for one row of a tile, at 32 bits or more a pixel */
    api_sink *sink;
    api_fault *fault;
} page_reader;

/* Each sample was stored less the one to its left. */
static void add_differences(unsigned char *row, size_t row_bytes, size_t channels,
                            api_item_type type)
{
    size_t pixel = channels * type.size;
    for (size_t at = pixel; at < row_bytes; at += type.size) {
        unsigned sum = 0;
        for (size_t b = 0; b < type.size; b++) {
            size_t byte = at + (type.big_endian ? type.size - 1 - b : b);
            sum = (sum >> 8) + row[byte] + row[byte - pixel];
            row[byte] = (unsigned char)sum;
        }
    }
}

/* The highest bytes of all the floats come first, then the next, and so on, as differences. */
static void gather_floats(const api_tiff_page *page, unsigned char *row, unsigned char *out)
{
    size_t size = page->bits / 8;
    size_t count = page->row_bytes / size;
    add_differences(row, page->row_bytes, page->channels, (api_item_type){'u', 1, false});
    for (size_t b = 0; b < size; b++)
        for (size_t i = 0; i < count; i++)
            out[i * size + b] = row[b * count + i];
}

/* The highest bit comes first. */
static void spread_bits(const unsigned char *row, size_t bits, size_t count, unsigned char *out)
{
    uint64_t pool = 0;
    size_t held = 0;
    for (size_t i = 0; i < count; i++) {
        for (; held < bits; held += 8)
            pool = pool << 8 | *row++;
        held -= bits;
        uint32_t value = (uint32_t)(pool >> held) & ((1U << bits) - 1);
        memcpy(out + i * sizeof value, &value, sizeof value);
    }
}

/* Passes on the row of a tile that starts at (x, y) of the page. */
static bool put_row(const page_reader *reader, unsigned char *row, size_t x, size_t y)
{
    const api_tiff_page *page = reader->page;
    api_item_type type = type_of(reader->tiff, page);
    size_t count = page->width - x < page->tile_width ? page->width - x : page->tile_width;
    unsigned char *items = reader->spare;
    if (page->bits % 8)
        spread_bits(row, page->bits, count, items);
    else if (page->predictor == API_TIFF_FLOAT_DIFFERENCES)
        gather_floats(page, row, items);
    else
        items = row;
    if (page->predictor == API_TIFF_DIFFERENCES)
        add_differences(row, page->row_bytes, page->channels, type);
    size_t odd = api_keep_grey(items, count, page->channels, type.size);
    if (odd < count)
        return api_refuse_file(reader->fault,
                               "has a coloured or transparent pixel, in column %zu of row %zu on "
                               "page %zu: save it as plain grey, or with a palette",
                               x + odd + 1, y + 1, reader->tiff->pages);
    size_t first = ((reader->tiff->pages - 1) * page->height + y) * page->width + x;
    api_sink_put(reader->sink, type, items, first, count);
    return true;
}

static bool unpack_tile(const page_reader *reader, size_t tile, unsigned char *out, size_t size)
{
    const api_body *file = reader->tiff->file;
    uint64_t start = api_tiff_item(reader->tiff, &reader->page->offsets, tile);
    uint64_t packed = api_tiff_item(reader->tiff, &reader->page->byte_counts, tile);
    if (start > file->size || packed > file->size - start)
        return false;
    const unsigned char *in = (const unsigned char *)file->data + start;
    /* No coder doubles its input, so what lies beyond that could only waste time. */
    size_t most = 2 * size + API_MAX_EXPANSION + reader->page->row_bytes;
    bool filled = reader->page->unpack(in, packed < most ? packed : most, out, size);
    api_body_drop(file, in, in + packed);
    return filled;
}

static bool read_tile_row(const page_reader *reader, size_t number)
{
    const api_tiff_page *page = reader->page;
    size_t top = number * page->tile_height;
    size_t rows = page->height - top < page->tile_height ? page->height - top : page->tile_height;
    size_t size = rows * page->row_bytes;
    for (size_t t = 0; t < page->tiles_across; t++)
        if (!unpack_tile(reader, number * page->tiles_across + t, reader->tiles + t * size, size))
            return api_refuse_file(
                reader->fault, "is damaged or cut short, from row %zu of page %zu: save it again",
                top + 1, reader->tiff->pages);
    for (size_t row = 0; row < rows; row++)
        for (size_t t = 0; t < page->tiles_across; t++)
            if (!put_row(reader, reader->tiles + t * size + row * page->row_bytes,
                         t * page->tile_width, top + row))
                return false;
    return true;
}

static bool read_page(const api_tiff *tiff, const api_tiff_page *page, api_sink *sink,
                      api_fault *fault)
{
    page_reader reader = {tiff,
                          page,
                          calloc(page->tiles_across * page->tile_height, page->row_bytes),
                          malloc(page->row_bytes + page->tile_width * sizeof(uint32_t)),
                          sink,
                          fault};
    bool ok = (reader.tiles && reader.spare) || api_fail_memory(fault);
    for (size_t row = 0; ok && row * page->tile_height < page->height; row++)
        ok = read_tile_row(&reader, row);
    free(reader.tiles);
    free(reader.spare);
    return ok;
}

static bool read_tiff(const api_source *source, api_sink *sink, api_fault *fault)
{
    api_tiff tiff;
    bool ok = api_tiff_start(&source->file, &tiff, fault);
    size_t passed = 0;
    for (api_tiff_page page; ok && tiff.next && passed < sink->end;) {
        ok = api_tiff_take_page(&tiff, &page, fault);
        if (!ok || page.is_preview)
            continue;
        passed += page.width * page.height;
        ok = passed <= sink->first || read_page(&tiff, &page, sink, fault);
    }
    return ok;
}

const api_file_format api_tiff_format = {"a TIFF image", API_NUMBERS, open_tiff, read_tiff};
