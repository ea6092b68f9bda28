#include "api/write/section.h"

#include "api/write/tables.h"

#include <math.h>
#include <stdlib.h>

/* No distance is 0, so that a node on an interface still counts for its region. */
#define LEAST_DISTANCE 1e-3

typedef struct {
    double across[2]; /* in the lattice's steps */
    double height;    /* above the plane */
} corner;

static bool read_corners(const api_plane *plane, const api_lattice *lattice, size_t element,
                         corner corners[3])
{
    const api_result *result = plane->result;
    for (int c = 0; c < result->dim; c++) {
        size_t vertex = (size_t)api_table_cell(result, API_ELEMENTS, element, c);
        if (vertex >= result->rows[API_SURFACE])
            return false;
        for (int k = 0; k < 2; k++) {
            int axis = plane->axes[k];
            double cells = (api_table_cell(result, API_SURFACE, vertex, axis) - result->min[axis]) /
                           api_grid_spacing(result, axis);
            corners[c].across[k] = cells * lattice->density[k] - lattice->offset;
        }
        if (result->dim == 3)
            corners[c].height =
                api_table_cell(result, API_SURFACE, vertex, plane->normal) - plane->level;
    }
    return true;
}

/* Replaces a triangle with the ends of its cut. False if it lies to one side. */
static bool cut_triangle(corner corners[3])
{
    corner ends[3] = {0};
    int count = 0;
    for (int c = 0; c < 3; c++) {
        const corner *from = &corners[c];
        const corner *to = &corners[(c + 1) % 3];
        if ((from->height > 0) == (to->height > 0))
            continue;
        double t = from->height / (from->height - to->height);
        for (int k = 0; k < 2; k++)
            ends[count].across[k] = from->across[k] + t * (to->across[k] - from->across[k]);
        count++;
    }
    memcpy(corners, ends, sizeof ends);
    return count > 0;
}

static double distance_to(const double a[2], const double b[2], double x, double y)
{
    double run = b[0] - a[0];
    double rise = b[1] - a[1];
    double along = ((x - a[0]) * run + (y - a[1]) * rise) / (run * run + rise * rise);
    along = fmin(fmax(along, 0), 1);
    return hypot(a[0] + along * run - x, a[1] + along * rise - y);
}

static void mark_segment(const api_lattice *lattice, const double a[2], const double b[2],
                         float reach, float *distances)
{
    long first[2];
    long end[2];
    for (int k = 0; k < 2; k++) {
        double length = (double)lattice->lengths[k];
        first[k] = (long)fmin(fmax(ceil(fmin(a[k], b[k]) - reach), 0), length);
        end[k] = (long)fmin(fmax(ceil(fmax(a[k], b[k]) + reach), 0), length);
    }
    for (long i = first[0]; i < end[0]; i++)
        for (long j = first[1]; j < end[1]; j++) {
            float *nearest = &distances[i * lattice->lengths[1] + j];
            double distance = fmax(distance_to(a, b, (double)i, (double)j), LEAST_DISTANCE);
            *nearest = fminf(*nearest, (float)distance);
        }
}

float *api_section_distances(const api_plane *plane, const api_lattice *lattice, float reach)
{
    size_t count = (size_t)(lattice->lengths[0] * lattice->lengths[1]);
    float *distances = malloc(count * sizeof *distances);
    if (!distances)
        return NULL;
    for (size_t i = 0; i < count; i++)
        distances[i] = reach;
    for (size_t element = 0; element < plane->result->rows[API_ELEMENTS]; element++) {
        corner corners[3] = {0};
        if (read_corners(plane, lattice, element, corners) &&
            (plane->result->dim == 2 || cut_triangle(corners)))
            mark_segment(lattice, corners[0].across, corners[1].across, reach, distances);
    }
    return distances;
}
