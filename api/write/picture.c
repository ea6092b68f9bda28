/* Each pixel takes the region with the most weight among the nodes around it, and interpolates
 * between that region's nodes alone, so that a jump stays sharp. Interfaces are drawn where the
 * region changes. */
#include "api/write/picture.h"

#include "api/write/colours.h"

#include <math.h>
#include <png.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_SIZE = 640, THINNEST = 8, SHADES = 256 };

/* Axis 0 runs to the right and axis 1 upwards. */
typedef struct {
    const api_result *result;
    api_field field;
    size_t first, lengths[2], strides[2]; /* in nodes */
    int pixels[2];
    double low, high;
} plane;

/* The three nodes nearest to a pixel's centre along one axis. */
typedef struct {
    size_t offsets[3];
    double smooth[3], linear[3]; /* the weights of the quadratic and linear B-splines */
} taps;

typedef struct {
    float lead; /* of its region's weight over that of the others */
    uint16_t region;
    uint8_t shade;
} pixel;

static plane choose_plane(const api_result *result, const api_view *view, api_field field)
{
    const size_t *shape = result->shape;
    const size_t strides[3] = {shape[1] * shape[2], shape[2], 1};
    int normal = view->has_slice ? view->slice_axis : 2;
    bool middle = !view->has_slice || view->slice_index < 0;
    const int axes[2] = {normal == 0 ? 1 : 0, normal == 2 ? 1 : 2};
    size_t index = middle ? shape[normal] / 2 : (size_t)view->slice_index;
    plane cut = {result, field, .first = index * strides[normal]};
    double widths[2];
    for (int k = 0; k < 2; k++) {
        cut.lengths[k] = shape[axes[k]];
        cut.strides[k] = strides[axes[k]];
        widths[k] = result->max[axes[k]] - result->min[axes[k]];
    }
    double size = view->size ? view->size : DEFAULT_SIZE;
    for (int k = 0; k < 2; k++)
        cut.pixels[k] = (int)fmax(THINNEST, round(size * widths[k] / fmax(widths[0], widths[1])));
    return cut;
}

static inline uint16_t region_at(const plane *cut, size_t node)
{
    uint16_t region = 0;
    memcpy(&region, cut->result->fields[API_REGION] + node * sizeof region, sizeof region);
    return region;
}

static inline double value_at(const plane *cut, size_t node)
{
    if (cut->field == API_REGION)
        return region_at(cut, node);
    const unsigned char *values = cut->result->fields[cut->field];
    double value = 0;
    if (cut->field == API_SOLUTION) {
        memcpy(&value, values + node * sizeof value, sizeof value);
        return value;
    }
    size_t dim = (size_t)cut->result->dim;
    double squares = 0;
    for (size_t k = 0; k < dim; k++) {
        memcpy(&value, values + (node * dim + k) * sizeof value, sizeof value);
        squares += value * value;
    }
    return sqrt(squares);
}

static void find_range(plane *cut)
{
    cut->low = INFINITY;
    cut->high = -INFINITY;
    for (size_t i = 0; i < cut->lengths[0]; i++)
        for (size_t j = 0; j < cut->lengths[1]; j++) {
            double value = value_at(cut, cut->first + i * cut->strides[0] + j * cut->strides[1]);
            cut->low = value < cut->low ? value : cut->low;
            cut->high = value > cut->high ? value : cut->high;
        }
}

static taps taps_at(const plane *cut, int axis, int index)
{
    size_t last = cut->lengths[axis] - 1;
    double position = (index + 0.5) / cut->pixels[axis] * (double)last;
    size_t nearest = (size_t)lround(position);
    double t = position - (double)nearest;
    size_t stride = cut->strides[axis];
    return (taps){{(nearest - (nearest > 0)) * stride, nearest * stride,
                   (nearest + (nearest < last)) * stride},
                  {(0.5 - t) * (0.5 - t) / 2, 0.75 - t * t, (0.5 + t) * (0.5 + t) / 2},
                  {t < 0 ? -t : 0, 1 - fabs(t), t > 0 ? t : 0}};
}

static pixel choose_region(const uint16_t *regions, const taps *across, const taps *up)
{
    pixel best = {.lead = -1};
    for (int i = 0; i < 9 && best.lead <= 0; i++) {
        uint16_t candidate = regions[(i + 4) % 9]; /* the nearest node's usually wins */
        double weight = 0;
        for (int j = 0; j < 9; j++)
            weight += regions[j] == candidate ? across->smooth[j / 3] * up->smooth[j % 3] : 0;
        if (2 * weight - 1 > best.lead)
            best = (pixel){(float)(2 * weight - 1), candidate, 0};
    }
    return best;
}

static pixel sample(const plane *cut, const taps *across, const taps *up)
{
    size_t nodes[9];
    uint16_t regions[9];
    bool mixed = false;
    for (int i = 0; i < 9; i++) {
        nodes[i] = cut->first + across->offsets[i / 3] + up->offsets[i % 3];
        regions[i] = region_at(cut, nodes[i]);
        mixed |= regions[i] != regions[0];
    }
    pixel made = mixed ? choose_region(regions, across, up) : (pixel){1, regions[0], 0};
    double sum = 0;
    double total = 0;
    for (int i = 0; i < 9; i++) {
        /* The small addition serves a region that has none of the cell's corners. */
        double weight = across->linear[i / 3] * up->linear[i % 3] + (mixed ? 1e-9 : 0);
        if (weight > 0 && regions[i] == made.region) {
            sum += weight * value_at(cut, nodes[i]);
            total += weight;
        }
    }
    /* A field that varies by rounding alone is shown as flat. */
    double span = cut->high - cut->low;
    bool flat = span <= 1e-12 * fabs(cut->high);
    double fraction = flat ? 0.5 : (sum / total - cut->low) / span;
    made.shade = fraction > 0 ? (uint8_t)(fraction < 1 ? fraction * SHADES : SHADES - 1) : 0;
    return made;
}

/* How much of a pixel the line covers, from its distance to the nearest change of region. */
static float line_cover(const plane *cut, const pixel *pixels, int column, int row)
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

static void paint(const plane *cut, const pixel *pixels, unsigned char *rgb)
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

static bool encode(const plane *cut, const unsigned char *rgb, api_text *png)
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

static void sample_all(const plane *cut, taps *columns, pixel *pixels)
{
    for (int column = 0; column < cut->pixels[0]; column++)
        columns[column] = taps_at(cut, 0, column);
    for (int row = 0; row < cut->pixels[1]; row++) {
        taps up = taps_at(cut, 1, row);
        for (int column = 0; column < cut->pixels[0]; column++)
            *pixels++ = sample(cut, &columns[column], &up);
    }
}

void api_draw_picture(const api_result *result, const api_view *view, api_field field,
                      api_text *png, double range[2])
{
    plane cut = choose_plane(result, view, field);
    find_range(&cut);
    range[0] = cut.low;
    range[1] = cut.high;
    size_t count = (size_t)cut.pixels[0] * (size_t)cut.pixels[1];
    taps *columns = calloc((size_t)cut.pixels[0], sizeof *columns);
    pixel *pixels = calloc(count, sizeof *pixels);
    unsigned char *rgb = malloc(3 * count);
    bool ok = columns && pixels && rgb;
    if (ok) {
        sample_all(&cut, columns, pixels);
        paint(&cut, pixels, rgb);
    }
    if (!ok || !encode(&cut, rgb, png))
        png->failed = true;
    free(columns);
    free(pixels);
    free(rgb);
}
