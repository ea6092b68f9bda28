/* Each pixel takes the region that lies deepest among its cell's corners, and interpolates between
 * that region's corners alone, so that a jump stays sharp. Interfaces are drawn where the region
 * changes. */
#include "api/write/picture.h"

#include "api/write/colours.h"
#include "api/write/plane.h"

#include <math.h>
#include <png.h>
#include <stdlib.h>

enum { DEFAULT_SIZE = 640, THINNEST = 8, SHADES = 256 };

typedef struct {
    api_plane plane;
    api_array_id field;
    int pixels[2];
    double low, high;
    float *depths;
} scene;

typedef struct {
    float lead; /* of its region's depth over that of the others */
    uint16_t region;
    uint8_t shade;
} pixel;

static scene frame(const api_result *result, const api_view *view, api_array_id field)
{
    const size_t *shape = result->shape;
    const size_t strides[3] = {shape[1] * shape[2], shape[2], 1};
    int normal = view->has_slice ? view->slice_axis : 2;
    bool middle = !view->has_slice || view->slice_index < 0;
    const int axes[2] = {normal == 0 ? 1 : 0, normal == 2 ? 1 : 2};
    size_t index = middle ? shape[normal] / 2 : (size_t)view->slice_index;
    scene cut = {{result, .first = index * strides[normal]}, .field = field};
    double widths[2];
    for (int k = 0; k < 2; k++) {
        cut.plane.lengths[k] = (long)shape[axes[k]];
        cut.plane.strides[k] = strides[axes[k]];
        widths[k] = result->max[axes[k]] - result->min[axes[k]];
    }
    double size = view->size ? view->size : DEFAULT_SIZE;
    for (int k = 0; k < 2; k++)
        cut.pixels[k] = (int)fmax(THINNEST, round(size * widths[k] / fmax(widths[0], widths[1])));
    return cut;
}

static inline double value_at(const scene *cut, long i, long j)
{
    if (cut->field == API_REGION)
        return api_plane_region(&cut->plane, i, j);
    const unsigned char *values = cut->plane.result->arrays[cut->field];
    size_t node = api_plane_node(&cut->plane, i, j);
    double value = 0;
    if (cut->field == API_SOLUTION) {
        memcpy(&value, values + node * sizeof value, sizeof value);
        return value;
    }
    size_t dim = (size_t)cut->plane.result->dim;
    double squares = 0;
    for (size_t k = 0; k < dim; k++) {
        memcpy(&value, values + (node * dim + k) * sizeof value, sizeof value);
        squares += value * value;
    }
    return sqrt(squares);
}

static void find_range(scene *cut)
{
    cut->low = INFINITY;
    cut->high = -INFINITY;
    for (long i = 0; i < cut->plane.lengths[0]; i++)
        for (long j = 0; j < cut->plane.lengths[1]; j++) {
            double value = value_at(cut, i, j);
            cut->low = value < cut->low ? value : cut->low;
            cut->high = value > cut->high ? value : cut->high;
        }
}

static uint8_t shade_of(const scene *cut, double value)
{
    /* A field that varies by rounding alone is shown as flat. */
    double span = cut->high - cut->low;
    double fraction = span <= 1e-12 * fabs(cut->high) ? 0.5 : (value - cut->low) / span;
    return fraction > 0 ? (uint8_t)(fraction < 1 ? fraction * SHADES : SHADES - 1) : 0;
}

/* At (x, y), counted in cells, which lies strictly within the plane. */
static pixel sample(const scene *cut, double x, double y)
{
    long i = (long)x;
    long j = (long)y;
    uint16_t regions[4];
    double weights[4];
    double depths[4];
    for (int c = 0; c < 4; c++) {
        long a = i + c / 2;
        long b = j + c % 2;
        regions[c] = api_plane_region(&cut->plane, a, b);
        weights[c] = (1 - fabs(x - (double)a)) * (1 - fabs(y - (double)b));
        depths[c] = cut->depths ? cut->depths[a * cut->plane.lengths[1] + b] : 1;
    }
    pixel made = {.lead = -INFINITY};
    for (int c = 0; c < 4 && made.lead <= 0; c++) {
        double lead = 0;
        for (int other = 0; other < 4; other++)
            lead += weights[other] * (regions[other] == regions[c] ? 1 : -1) * depths[other];
        if (lead > made.lead)
            made = (pixel){(float)lead, regions[c], 0};
    }
    double sum = 0;
    double total = 0;
    for (int c = 0; c < 4; c++)
        if (regions[c] == made.region) {
            sum += weights[c] * value_at(cut, i + c / 2, j + c % 2);
            total += weights[c];
        }
    made.shade = shade_of(cut, sum / total);
    return made;
}

/* How much of a pixel the line covers, from its distance to the nearest change of region. */
static float line_cover(const scene *cut, const pixel *pixels, int column, int row)
{
    static const int steps[4][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
    const pixel *own = &pixels[row * cut->pixels[0] + column];
    float cover = 0;
    for (int i = 0; i < 4; i++) {
        int x = column + steps[i][0];
        int y = row + steps[i][1];
        if (x < 0 || y < 0 || x >= cut->pixels[0] || y >= cut->pixels[1])
            continue;
        const pixel *other = &pixels[y * cut->pixels[0] + x];
        if (other->region != own->region) {
            float distance = fabsf(own->lead) / (fabsf(own->lead) + fabsf(other->lead) + 1e-9F);
            cover = fmaxf(cover, fminf(1, 2 - 2 * distance));
        }
    }
    return cover;
}

static void paint(const scene *cut, const pixel *pixels, unsigned char *rgb)
{
    float colours[SHADES][3];
    for (int shade = 0; shade < SHADES; shade++)
        api_colour_at(shade / (SHADES - 1.0), colours[shade]);
    for (int row = cut->pixels[1] - 1; row >= 0; row--)
        for (int column = 0; column < cut->pixels[0]; column++) {
            const float *colour = colours[pixels[row * cut->pixels[0] + column].shade];
            float cover = line_cover(cut, pixels, column, row);
            for (int k = 0; k < 3; k++)
                *rgb++ = (unsigned char)(colour[k] + cover * (255 - colour[k]) + 0.4F);
        }
}

static bool encode(const scene *cut, const unsigned char *rgb, api_text *png)
{
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)cut->pixels[0],
                       .height = (png_uint_32)cut->pixels[1],
                       .format = PNG_FORMAT_RGB,
                       .flags = PNG_IMAGE_FLAG_FAST};
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    void *file = malloc(size);
    bool ok = file && png_image_write_to_memory(&image, file, &size, 0, rgb, 0, NULL);
    if (ok)
        api_text_add_bytes(png, file, size);
    free(file);
    return ok;
}

static void sample_all(const scene *cut, pixel *pixels)
{
    double across = (double)(cut->plane.lengths[0] - 1) / cut->pixels[0];
    double up = (double)(cut->plane.lengths[1] - 1) / cut->pixels[1];
    for (int row = 0; row < cut->pixels[1]; row++)
        for (int column = 0; column < cut->pixels[0]; column++)
            *pixels++ = sample(cut, (column + 0.5) * across, (row + 0.5) * up);
}

void api_draw_picture(const api_result *result, const api_view *view, api_array_id field,
                      api_text *png, double range[2])
{
    scene cut = frame(result, view, field);
    find_range(&cut);
    range[0] = cut.low;
    range[1] = cut.high;
    cut.depths = api_plane_depths(&cut.plane);
    size_t count = (size_t)cut.pixels[0] * (size_t)cut.pixels[1];
    pixel *pixels = calloc(count, sizeof *pixels);
    unsigned char *rgb = malloc(3 * count);
    if (pixels && rgb) {
        sample_all(&cut, pixels);
        paint(&cut, pixels, rgb);
    }
    if (!pixels || !rgb || !encode(&cut, rgb, png))
        png->failed = true;
    free(cut.depths);
    free(pixels);
    free(rgb);
}
