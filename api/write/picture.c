/* Each pixel takes the region that lies deepest among its cell's corners, and interpolates between
 * that region's corners alone, so that a jump stays sharp. Interfaces are drawn from the `surface`
 * output, or else where the region changes. Voxels are drawn as the blocks that they are. */
#include "api/write/picture.h"

#include "api/write/colours.h"
#include "api/write/section.h"
#include "api/write/tables.h"

#include <math.h>
#include <png.h>
#include <stdlib.h>

enum { DEFAULT_SIZE = 640, THINNEST = 8, SHADES = 256, NO_VALUE = SHADES, NO_VALUE_GREY = 150 };
#define LINE_REACH 1.5F   /* pixels from an interface at which its line has faded */
#define CORNER_REACH 1.5F /* cells: no corner of a cut cell is further from the interface */

typedef struct {
    api_plane plane;
    api_array_id field;
    int pixels[2];
    double low, high;
    float *depths; /* of the nodes, or NULL */
    float *lines;  /* each pixel's distance to the surface, or NULL */
} scene;

typedef struct {
    float lead; /* of its region's depth over that of the others */
    uint16_t region;
    uint16_t shade;
} pixel;

static scene frame(const api_result *result, const api_view *view, api_array_id field)
{
    const size_t *shape = result->shape;
    const size_t strides[3] = {shape[1] * shape[2], shape[2], 1};
    int normal = view->has_slice ? view->slice_axis : 2;
    bool middle = !view->has_slice || view->slice_index < 0;
    const int axes[2] = {normal == 0 ? 1 : 0, normal == 2 ? 1 : 2};
    size_t index = middle ? shape[normal] / 2 : (size_t)view->slice_index;
    scene cut = {{result, .first = index * strides[normal], .normal = normal}, .field = field};
    if (result->dim == 3)
        cut.plane.level = api_grid_coordinate(result, normal, index);
    double widths[2];
    for (int k = 0; k < 2; k++) {
        cut.plane.axes[k] = axes[k];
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
    if (cut->field == API_SOLUTION)
        return api_double_at(values, node);
    size_t dim = (size_t)cut->plane.result->dim;
    double squares = 0;
    for (size_t k = 0; k < dim; k++)
        squares += api_double_at(values, node * dim + k) * api_double_at(values, node * dim + k);
    return sqrt(squares);
}

static void find_range(scene *cut)
{
    cut->low = INFINITY;
    cut->high = -INFINITY;
    for (long i = 0; i < cut->plane.lengths[0]; i++)
        for (long j = 0; j < cut->plane.lengths[1]; j++) {
            double value = value_at(cut, i, j);
            cut->low = value < cut->low && isfinite(value) ? value : cut->low;
            cut->high = value > cut->high && isfinite(value) ? value : cut->high;
        }
    if (cut->low > cut->high)
        cut->low = cut->high = 0;
}

static uint16_t shade_of(const scene *cut, double value)
{
    if (isnan(value))
        return NO_VALUE;
    /* A field that varies by rounding alone is shown as flat. */
    double span = cut->high - cut->low;
    double fraction = span <= 1e-12 * fabs(cut->high) ? 0.5 : (value - cut->low) / span;
    return fraction > 0 ? (uint16_t)(fraction < 1 ? fraction * SHADES : SHADES - 1) : 0;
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
    if (cut->lines)
        return fminf(1, LINE_REACH - cut->lines[column * cut->pixels[1] + row]);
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
    float colours[SHADES + 1][3] = {[NO_VALUE] = {NO_VALUE_GREY, NO_VALUE_GREY, NO_VALUE_GREY}};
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

static pixel sample_voxel(const scene *cut, double x, double y)
{
    return (pixel){.shade = shade_of(cut, value_at(cut, (long)x, (long)y))};
}

static double cells_a_pixel(const scene *cut, int axis)
{
    return (double)(cut->plane.lengths[axis] - !cut->plane.result->voxels) / cut->pixels[axis];
}

static void sample_all(const scene *cut, pixel *pixels)
{
    double across = cells_a_pixel(cut, 0);
    double up = cells_a_pixel(cut, 1);
    for (int row = 0; row < cut->pixels[1]; row++)
        for (int column = 0; column < cut->pixels[0]; column++)
            *pixels++ = cut->plane.result->voxels
                            ? sample_voxel(cut, (column + 0.5) * across, (row + 0.5) * up)
                            : sample(cut, (column + 0.5) * across, (row + 0.5) * up);
}

static void find_interfaces(scene *cut)
{
    const api_plane *plane = &cut->plane;
    if (!plane->result->rows[API_ELEMENTS]) {
        cut->depths = plane->result->voxels ? NULL : api_plane_depths(plane);
        return;
    }
    api_lattice nodes = {{plane->lengths[0], plane->lengths[1]}, {1, 1}, 0};
    api_lattice pixels = {{cut->pixels[0], cut->pixels[1]},
                          {1 / cells_a_pixel(cut, 0), 1 / cells_a_pixel(cut, 1)},
                          0.5};
    if (pixels.density[0] * pixels.density[1] > 1)
        cut->depths = api_section_distances(plane, &nodes, CORNER_REACH);
    cut->lines = api_section_distances(plane, &pixels, LINE_REACH);
}

void api_draw_picture(const api_result *result, const api_view *view, api_array_id field,
                      api_text *png, double range[2])
{
    scene cut = frame(result, view, field);
    cut.low = view->range[0];
    cut.high = view->range[1];
    if (!api_view_has_range(view))
        find_range(&cut);
    range[0] = cut.low;
    range[1] = cut.high;
    find_interfaces(&cut);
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
    free(cut.lines);
    free(pixels);
    free(rgb);
}
