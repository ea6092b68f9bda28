#include "core/fields/samples/gaps.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/fields/samples/window.h"

/* In samples: with this added to its degree, a fit's ball holds enough of them on one side alone.
 */
#define FIT_MARGIN 0.6

CFM_INLINE uint32_t map_row(const cfm_lattice *lattice, const double *row, int low, int size)
{
    uint64_t valid = 0;
    if (lattice->stride[2] == 1) {
#pragma omp simd reduction(| : valid)
        for (int64_t k = 0; k < size; k++)
            valid |= (uint64_t)(fabs(row[low + k]) <= DBL_MAX) << k;
        return (uint32_t)valid;
    }
    for (int k = 0; k < size; k++)
        if (isfinite(row[(low + k) * lattice->stride[2]]))
            valid |= 1U << k;
    return (uint32_t)valid;
}

/* Notes which samples have values, as far from the cell as a window can lie. */
CFM_KERNEL static void map_cell(cfm_gap_reader *reader)
{
    const cfm_lattice *lattice = reader->lattice;
    int reach = reader->degree + CFM_OVERHANG;
    for (int a = 0; a < 3; a++) {
        int low = reader->cell[a] - reach;
        int high = reader->cell[a] + reach + 1;
        low = low < 0 ? 0 : low;
        high = high > lattice->shape[a] ? lattice->shape[a] : high;
        reader->low[a] = low;
        reader->size[a] = high - low;
    }
    for (int i = 0; i < reader->size[0]; i++)
        for (int j = 0; j < reader->size[1]; j++) {
            const double *row = cfm_lattice_row(lattice, reader->low[0] + i, reader->low[1] + j);
            reader->valid[i][j] = map_row(lattice, row, reader->low[2], reader->size[2]);
        }
}

static void enter_cell(cfm_gap_reader *reader, const double t[3])
{
    int cell[3] = {(int)floor(t[0]), (int)floor(t[1]), (int)floor(t[2])};
    if (reader->has_map && memcmp(cell, reader->cell, sizeof cell) == 0)
        return;
    memcpy(reader->cell, cell, sizeof cell);
    map_cell(reader);
    reader->has_map = true;
    reader->has_fit = false;
}

/* clear[i][j] gets a bit for each start at which a window holds no gap. */
static void erode(const cfm_gap_reader *reader, const int width[3],
                  uint32_t clear[CFM_GAP_MAP][CFM_GAP_MAP])
{
    const int *size = reader->size;
    for (int i = 0; i < size[0]; i++)
        for (int j = 0; j + width[1] <= size[1]; j++) {
            clear[i][j] = reader->valid[i][j];
            for (int n = 1; n < width[1]; n++)
                clear[i][j] &= reader->valid[i][j + n];
        }
    for (int i = 0; i + width[0] <= size[0]; i++)
        for (int j = 0; j + width[1] <= size[1]; j++) {
            for (int n = 1; n < width[0]; n++)
                clear[i][j] &= clear[i + n][j];
            for (int n = 1; n < width[2]; n++)
                clear[i][j] &= clear[i][j] >> 1;
        }
}

/* The squared distance from the window's middle to t, or infinity if it is too far to serve. */
static double remoteness(const cfm_lattice_window *window, const double t[3], const bool pinned[3])
{
    double distance = 0;
    double overhang = 0;
    for (int a = 0; a < 3; a++) {
        double half = 0.5 * (window->width[a] - 1);
        double offset = fabs(t[a] - window->start[a] - half);
        distance += pinned[a] && offset > 0 ? INFINITY : offset * offset;
        overhang += offset > half ? offset - half : 0;
    }
    return overhang <= CFM_OVERHANG ? distance : INFINITY;
}

/* Along a pinned axis t is a sample's index, and the window is that sample alone. */
static bool find_window(const cfm_gap_reader *reader, const double t[3], int degree,
                        const bool pinned[3], cfm_lattice_window *best)
{
    cfm_lattice_window window;
    uint32_t clear[CFM_GAP_MAP][CFM_GAP_MAP];
    for (int a = 0; a < 3; a++)
        window.width[a] = pinned[a] ? 1 : cfm_lattice_window_width(reader->lattice, a, degree);
    erode(reader, window.width, clear);
    double least = INFINITY;
    for (int i = 0; i + window.width[0] <= reader->size[0]; i++)
        for (int j = 0; j + window.width[1] <= reader->size[1]; j++)
            for (uint32_t starts = clear[i][j]; starts; starts &= starts - 1) {
                window.start[0] = reader->low[0] + i;
                window.start[1] = reader->low[1] + j;
                window.start[2] = reader->low[2] + __builtin_ctz(starts);
                double distance = remoteness(&window, t, pinned);
                if (distance < least) {
                    least = distance;
                    *best = window;
                }
            }
    return least < INFINITY;
}

/* A value in a plane of samples needs only that plane, which may be all there is on a wall. */
static bool read_window(const cfm_gap_reader *reader, const double t[3], int degree,
                        int derivatives, double jet[CFM_JET])
{
    static const bool loose[3] = {false, false, false};
    bool pinned[3] = {false, false, false};
    bool any = false;
    for (int a = cfm_lattice_first_axis(reader->lattice); a < 3; a++) {
        pinned[a] = derivatives == 0 && t[a] == floor(t[a]);
        any = any || pinned[a];
    }
    cfm_lattice_window window;
    if (!(any && find_window(reader, t, degree, pinned, &window)) &&
        !find_window(reader, t, degree, loose, &window))
        return false;
    cfm_lattice_window_evaluate(reader->lattice, &window, t, derivatives, jet);
    return true;
}

static int fitted_degree(cfm_gap_reader *reader)
{
    if (!reader->has_fit) {
        cfm_fit_request request = {.radius = reader->degree + FIT_MARGIN, .degree = reader->degree};
        for (int a = cfm_lattice_first_axis(reader->lattice); a < 3; a++)
            request.centre[a] = request.probe[a] = reader->cell[a] + 0.5;
        cfm_fit_samples(reader->lattice, &request, &reader->fit);
        reader->has_fit = true;
    }
    return reader->fit.degree;
}

/* Whether a sample within CFM_OVERHANG of the cell, along each axis, has a value. */
static bool anything_near(const cfm_gap_reader *reader)
{
    int from[3];
    int to[3];
    for (int a = 0; a < 3; a++) {
        int middle = reader->cell[a] - reader->low[a];
        from[a] = middle > CFM_OVERHANG ? middle - CFM_OVERHANG : 0;
        to[a] = middle + CFM_OVERHANG + 1;
        to[a] = to[a] < reader->size[a] ? to[a] : reader->size[a];
    }
    uint32_t valid = 0;
    for (int i = from[0]; i < to[0]; i++)
        for (int j = from[1]; j < to[1]; j++)
            valid |= reader->valid[i][j];
    return from[2] < to[2] && (valid & ((1U << to[2]) - 1)) >> from[2];
}

int cfm_gap_reader_evaluate(cfm_gap_reader *reader, const double t[3], int derivatives,
                            double jet[CFM_JET])
{
    enter_cell(reader, t);
    if (!anything_near(reader))
        return -1;
    for (int degree = reader->degree; degree >= 0; degree--) {
        if (read_window(reader, t, degree, derivatives, jet))
            return degree;
        if (fitted_degree(reader) >= degree) {
            cfm_fit_evaluate(&reader->fit, t, derivatives, jet);
            return degree > 0 ? degree - 1 : 0; /* a fit is worth about a degree less */
        }
    }
    return -1;
}
