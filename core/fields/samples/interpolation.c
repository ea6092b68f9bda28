/* Points go through in groups of CFM_LANES. Positions and weights are vectors across the group,
 * and each point's window is summed with vectors along its rows. */
#include "core/fields/samples/interpolation.h"

#include <math.h>

#include "core/fields/samples/gaps.h"
#include "core/fields/samples/window.h"

typedef struct {
    int count;
    _Alignas(64) double t[3][CFM_LANES];
    double jet[CFM_JET][CFM_LANES]; /* along the lattice's axes */
    double off_sample[CFM_LANES];   /* 0 at a sample's position; NaN out of reach */
} group;

CFM_INLINE void locate(const cfm_lattice *lattice, const cfm_points *points, int first, group *g)
{
    double x[3][CFM_LANES] = {0};
    for (int k = 0; k < lattice->dim; k++)
#pragma omp simd
        for (int lane = 0; lane < CFM_LANES; lane++) {
            double offset = points->x[k][first + lane] - lattice->corner[k];
            x[k][lane] = lane < g->count ? offset : 0;
        }
    *(cfm_vector *)g->off_sample = (cfm_vector){0};
    for (int a = 0; a < 3; a++) {
        const double *map = lattice->to_index[a];
        double middle = 0.5 * (lattice->shape[a] - 1);
        double reach = lattice->reach;
        double rounding = lattice->rounding;
#pragma omp simd
        for (int lane = 0; lane < CFM_LANES; lane++) {
            double t = map[0] * x[0][lane] + map[1] * x[1][lane] + map[2] * x[2][lane];
            double whole = rint(t);
            t = fabs(t - whole) <= rounding ? whole : t;
            bool within = fabs(t - middle) <= middle + reach;
            g->off_sample[lane] += within ? fabs(t - whole) : NAN;
            g->t[a][lane] = within ? t : 0;
        }
    }
}

typedef struct {
    const double *first;
    ptrdiff_t plane_stride, row_stride;
    int planes;
} rows;

/* Sums four columns of a window over axes 0 and 1, into sums[order along 0][order along 1]. */
CFM_INLINE void sum_rows(rows r, int width, int derivatives, const cfm_lagrange *weights, int lane,
                         cfm_quad sums[3][3])
{
    cfm_quad total[3][3] = {0};
    for (int i = 0; i < r.planes; i++) {
        cfm_quad plane[3] = {0};
#pragma GCC unroll 8
        for (int j = 0; j < width; j++) {
            cfm_quad row = *(const cfm_quad *)(r.first + i * r.plane_stride + j * r.row_stride);
#pragma GCC unroll 3
            for (int n = 0; n <= derivatives; n++)
                plane[n] += weights[1].of[n][j][lane] * row;
        }
#pragma GCC unroll 3
        for (int m = 0; m <= derivatives; m++)
#pragma GCC unroll 3
            for (int n = 0; n <= derivatives - m; n++)
                total[m][n] += weights[0].of[m][i][lane] * plane[n];
    }
#pragma GCC unroll 3
    for (int m = 0; m <= derivatives; m++)
#pragma GCC unroll 3
        for (int n = 0; n <= derivatives - m; n++)
            sums[m][n] = total[m][n];
}

/* A row of 4, 6 or 8 samples is its first four and its last four, so nothing is read past it. */
CFM_INLINE void sum_window(rows r, int width, int derivatives, const cfm_lagrange *weights,
                           int lane, group *g)
{
    assert(derivatives >= 0);
    cfm_quad sums[2][3][3];
    sum_rows(r, width, derivatives, weights, lane, sums[0]);
    r.first += width - 4;
    if (width > 4)
        sum_rows(r, width, derivatives, weights, lane, sums[1]);
    int parts = cfm_jet_size(derivatives);
#pragma GCC unroll 10
    for (int part = 0; part < parts; part++) {
        const int *order = cfm_jet_orders[part];
        double sum = 0;
#pragma GCC unroll 8
        for (int k = 0; k < width; k++)
            sum += weights[2].of[order[2]][k][lane] *
                   sums[k / 4][order[0]][order[1]][k < 4 ? k : k + 4 - width];
        g->jet[part][lane] = sum;
    }
}

/* The window's rows in place, or in `copy` if they are strided. */
CFM_INLINE rows find_rows(const cfm_lattice *lattice, const cfm_lattice_window *window,
                          double copy[CFM_MAX_WIDTH][CFM_MAX_WIDTH][CFM_MAX_WIDTH])
{
    const int *start = window->start;
    if (lattice->stride[2] == 1)
        return (rows){cfm_lattice_row(lattice, start[0], start[1]) + start[2], lattice->stride[0],
                      lattice->stride[1], window->width[0]};
    cfm_lattice_window_gather(lattice, window, copy);
    return (rows){&copy[0][0][0], (ptrdiff_t)CFM_MAX_WIDTH * CFM_MAX_WIDTH, CFM_MAX_WIDTH,
                  window->width[0]};
}

CFM_INLINE void sum_group(const cfm_lattice *lattice, int width, int derivatives, group *g)
{
    cfm_lagrange weights[3];
    assert(lattice->dim == 2 || lattice->dim == 3);
    int start[3][CFM_LANES] = {0};
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        double s[CFM_LANES];
#pragma omp simd
        for (int lane = 0; lane < CFM_LANES; lane++) {
            start[a][lane] = cfm_lattice_window_start(lattice, a, g->t[a][lane], width);
            s[lane] = g->t[a][lane] - start[a][lane];
        }
        cfm_lagrange_weights(s, width, derivatives, &weights[a]);
    }
    if (lattice->dim == 2)
        cfm_lagrange_weights(g->t[0], 1, derivatives, &weights[0]);
    double copy[CFM_MAX_WIDTH][CFM_MAX_WIDTH][CFM_MAX_WIDTH];
    for (int lane = 0; lane < g->count; lane++) {
        cfm_lattice_window window = {{start[0][lane], start[1][lane], start[2][lane]},
                                     {lattice->dim == 2 ? 1 : width, width, width}};
        sum_window(find_rows(lattice, &window, copy), width, derivatives, weights, lane, g);
    }
}

CFM_INLINE void sum_group_of_width(const cfm_lattice *lattice, int width, int derivatives, group *g)
{
    if (derivatives == 0)
        sum_group(lattice, width, 0, g);
    else if (derivatives == 1)
        sum_group(lattice, width, 1, g);
    else
        sum_group(lattice, width, 2, g);
}

/* The degree that the lattice has samples for along every axis. */
static int full_degree(const cfm_lattice *lattice, int degree)
{
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++)
        degree = cfm_lattice_window_width(lattice, a, degree) - 1;
    return degree;
}

static void sum_group_slowly(const cfm_lattice *lattice, int degree, int derivatives, group *g)
{
    for (int lane = 0; lane < g->count; lane++) {
        cfm_lattice_window window;
        double t[3];
        double jet[CFM_JET];
        for (int a = 0; a < 3; a++) {
            t[a] = g->t[a][lane];
            window.width[a] = cfm_lattice_window_width(lattice, a, degree);
            window.start[a] = cfm_lattice_window_start(lattice, a, t[a], window.width[a]);
        }
        cfm_lattice_window_evaluate(lattice, &window, t, derivatives, jet);
        for (int part = 0; part < cfm_jet_size(derivatives); part++)
            g->jet[part][lane] = jet[part];
    }
}

/* Settles a point that is out of reach, at a sample or near a gap. Returns its degree. */
static int repair(cfm_gap_reader *reader, int derivatives, int lane, int degree, group *g)
{
    const cfm_lattice *lattice = reader->lattice;
    const double t[3] = {g->t[0][lane], g->t[1][lane], g->t[2][lane]};
    int index[3];
    bool at_sample = cfm_lattice_on_sample(lattice, t, index);
    double sample = at_sample ? cfm_lattice_at(lattice, index) : NAN;
    bool lost =
        isnan(g->off_sample[lane]) || (at_sample && !isfinite(sample) && !lattice->bridges_gaps);
    if (lost || !isfinite(g->jet[0][lane])) {
        double jet[CFM_JET];
        degree = lost ? -1 : cfm_gap_reader_evaluate(reader, t, derivatives, jet);
        for (int part = 0; part < cfm_jet_size(derivatives); part++)
            g->jet[part][lane] = degree < 0 ? NAN : jet[part];
    }
    if (!lost && isfinite(sample))
        g->jet[0][lane] = sample;
    return degree < 0 ? 0 : degree;
}

/* From derivatives along the lattice's axes to those along the problem's. */
CFM_INLINE void store(const cfm_lattice *lattice, const group *g, int derivatives, int first,
                      cfm_values *values)
{
    const cfm_vector *jet = (const cfm_vector *)g->jet;
    const double(*map)[3] = lattice->to_index;
    *(cfm_vector *)&values->value[first] = jet[0];
    for (int k = 0; derivatives > 0 && k < 3; k++)
        *(cfm_vector *)&values->gradient[k][first] =
            map[0][k] * jet[1] + map[1][k] * jet[2] + map[2][k] * jet[3];
    for (int entry = 0; derivatives > 1 && entry < 6; entry++) {
        int k = cfm_hessian_axes[entry][0];
        int l = cfm_hessian_axes[entry][1];
        cfm_vector sum = {0};
        for (int a = 0; a < 3; a++)
            for (int b = 0; b < 3; b++)
                sum += map[a][k] * (map[b][l] * jet[CFM_JET_HESSIAN + cfm_hessian_entry[a][b]]);
        *(cfm_vector *)&values->hessian[entry][first] = sum;
    }
}

CFM_KERNEL static void interpolate(const cfm_lattice *lattice, const cfm_points *points, int degree,
                                   int derivatives, cfm_values *values)
{
    int reached = full_degree(lattice, degree);
    cfm_gap_reader reader;
    cfm_gap_reader_init(&reader, lattice, degree);
    group g = {0};
    for (int first = 0; first < points->count; first += CFM_LANES) {
        g.count = points->count - first < CFM_LANES ? points->count - first : CFM_LANES;
        locate(lattice, points, first, &g);
        if (reached == degree && degree == 3)
            sum_group_of_width(lattice, 4, derivatives, &g);
        else if (reached == degree && degree == 5)
            sum_group_of_width(lattice, 6, derivatives, &g);
        else if (reached == degree && degree == 7)
            sum_group_of_width(lattice, 8, derivatives, &g);
        else
            sum_group_slowly(lattice, degree, derivatives, &g);
        for (int lane = 0; lane < g.count; lane++) {
            bool plain = g.off_sample[lane] > 0 && isfinite(g.jet[0][lane]);
            values->degree[first + lane] =
                plain ? reached : repair(&reader, derivatives, lane, reached, &g);
        }
        store(lattice, &g, derivatives, first, values);
    }
}

void cfm_interpolate(const cfm_lattice *lattice, const cfm_points *points, int degree,
                     int derivatives, cfm_values *values)
{
    interpolate(lattice, points, degree, derivatives, values);
}
