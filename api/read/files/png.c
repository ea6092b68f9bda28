/* PNG images, as the numbers stored: x runs right, and y up from the last row. */
#include "api/read/files/formats.h"

#include <png.h>
#include <stdlib.h>

/* The signature and the chunk IHDR, and where that has its numbers. */
enum { HEADER_BYTES = 33, WIDTH_AT = 16, HEIGHT_AT = 20, DEPTH_AT = 24, COLOUR_AT = 25 };

typedef struct {
    const api_source *source;
    size_t position;
    unsigned char *pixels;
    api_fault *fault;
} decoder;

static bool open_png(api_source *source, api_fault *fault)
{
    const unsigned char *bytes = source->file.data;
    if (source->file.size < HEADER_BYTES || png_sig_cmp(bytes, 0, 8) ||
        memcmp(bytes + WIDTH_AT - 4, "IHDR", 4) != 0)
        return api_refuse_file(fault, "is not a PNG image, or was handled as text: save it again, "
                                      "and send it as binary");
    size_t width = api_load_bytes(bytes + WIDTH_AT, 4, true);
    size_t height = api_load_bytes(bytes + HEIGHT_AT, 4, true);
    if (width == 0 || height == 0 || bytes[DEPTH_AT] == 0)
        return api_refuse_file(fault, "has a damaged header: save it again");
    api_source_set_image(source, width, height, 1);
    source->type = (api_item_type){'u', bytes[DEPTH_AT] == 16 ? 2 : 1, true};
    size_t most_channels = bytes[COLOUR_AT] == PNG_COLOR_TYPE_GRAY ? 1 : 4;
    source->work_bytes = (double)source->array.count * (double)(most_channels * source->type.size);
    return api_check_expansion(&source->file, (double)width * (double)height * bytes[DEPTH_AT] / 8,
                               fault);
}

static void give_bytes(png_structp png, png_bytep out, size_t size)
{
    decoder *self = png_get_io_ptr(png);
    if (size > self->source->file.size - self->position)
        png_error(png, "it is cut short");
    memcpy(out, (const char *)self->source->file.data + self->position, size);
    self->position += size;
}

static void give_up(png_structp png, png_const_charp message)
{
    const decoder *self = png_get_error_ptr(png);
    (void)api_refuse_file(self->fault, "is damaged (%s): save it again", message);
    png_longjmp(png, 1);
}

static void ignore_warning(png_structp png, png_const_charp message)
{
    (void)png;
    (void)message;
}

/* Tools that shrink a grey image give it a palette of greys, in any order. Any other palette only
 * colours the numbers. */
static bool has_palette_of_greys(png_structp png, png_infop info)
{
    png_colorp palette = NULL;
    int count = 0;
    bool used[256] = {false};
    if (png_get_color_type(png, info) != PNG_COLOR_TYPE_PALETTE ||
        !png_get_PLTE(png, info, &palette, &count))
        return false;
    for (int i = 0; i < count; i++) {
        png_color colour = palette[i];
        if (colour.red != colour.green || colour.red != colour.blue || used[colour.red])
            return false;
        used[colour.red] = true;
    }
    return true;
}

static bool decode(decoder *self, png_structp png, png_infop info, api_sink *sink)
{
    const api_source *source = self->source;
    size_t width = source->array.dims[0];
    size_t height = source->array.dims[1];
    png_set_read_fn(png, self, give_bytes);
    /* Text and colour profiles are compressed too, and are never expanded. */
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
    png_read_info(png, info);
    png_set_packing(png);
    if (has_palette_of_greys(png, info))
        png_set_palette_to_rgb(png);
    size_t passes = (size_t)png_set_interlace_handling(png);
    png_read_update_info(png, info);
    size_t row_bytes = png_get_rowbytes(png, info);
    self->pixels = calloc(height, row_bytes);
    if (!self->pixels)
        return api_fail_memory(self->fault);
    for (size_t row = 0; row < passes * height; row++)
        png_read_row(png, self->pixels + row % height * row_bytes, NULL);
    for (size_t y = 0; y < height; y++) {
        unsigned char *row = self->pixels + (height - 1 - y) * row_bytes;
        size_t odd = api_keep_grey(row, width, png_get_channels(png, info), source->type.size);
        if (odd < width)
            return api_refuse_file(self->fault,
                                   "has a coloured or transparent pixel, in column %zu of row %zu "
                                   "from the top: save it as plain grey, or with a palette",
                                   odd + 1, height - y);
        api_sink_put(sink, source->type, row, y * width, width);
    }
    return true;
}

/* libpng leaves by longjmp when it fails. */
static bool try_to_decode(decoder *self, png_structp png, png_infop info, api_sink *sink)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    return decode(self, png, info, sink);
}

static bool read_png(const api_source *source, api_sink *sink, api_fault *fault)
{
    decoder self = {source, .fault = fault};
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, &self, give_up, ignore_warning);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    bool ok = info ? try_to_decode(&self, png, info, sink) : api_fail_memory(fault);
    png_destroy_read_struct(&png, &info, NULL);
    free(self.pixels);
    return ok;
}

const api_file_format api_png_format = {"a PNG image", API_NUMBERS, open_png, read_png};
