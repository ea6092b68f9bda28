/* The normal equations G c = B^T y, in monomials ordered by degree. The Cholesky factor L of G then
 * holds every lower degree's factor too. Bordering G with B^T y and with the basis at the probe
 * puts z = L^-1 B^T y and p = L^-1 basis(probe) in the last rows of L, and sums over their first
 * terms give each degree's residual |y|^2 - |z|^2 and noise gain |p|. */
#include "core/fields/samples/fit.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/support/least_squares.h"

enum {
    MOST_SAMPLES = 3400, /* more than any ball of radius CFM_FIT_RADIUS holds */
    BLOCK = 64           /* rows of B that are held at once */
};

/* A term this near to a combination of the earlier ones is not determined. */
static const double SMALLEST_PIVOT = 1e-11;
/* The most that noise in the samples may grow at the probe. */
static const double LARGEST_GAIN = 300;
/* An expected error above this share of the samples' spread marks them as rough, unless it is below
 * the second share of their size. */
static const double ROUGHNESS = 0.02;
static const double NEGLIGIBLE = 1e-4;
/* A row's weight is the cube of what falls from 1 at the centre to this at the rim. */
static const double RIM_TAPER = 0.2;

typedef struct {
    int count;
    double scale; /* the values were divided by this */
    struct {
        double u[3], weight, value;
    } item[MOST_SAMPLES];
    int terms_below[CFM_MAX_LAGRANGE + 2];          /* [d]: the number of terms of degree below d */
    int parent[CFM_FIT_TERMS], axis[CFM_FIT_TERMS]; /* term = parent * u[axis] */
    cfm_dense dense; /* its columns are the terms, the values and the probe */
    _Alignas(64) double block[CFM_MAX_UNKNOWNS * BLOCK];
    double upper[CFM_MAX_UNKNOWNS * CFM_MAX_UNKNOWNS];
    double share[CFM_MAX_UNKNOWNS * CFM_MAX_UNKNOWNS]; /* one block's, of G */
} equations;

static void add_row(const cfm_lattice *lattice, const cfm_fit_request *request, int i, int j,
                    equations *e)
{
    int at[2] = {cfm_lattice_find(lattice, 0, i), cfm_lattice_find(lattice, 1, j)};
    double u[2] = {(i - request->centre[0]) / request->radius,
                   (j - request->centre[1]) / request->radius};
    double room = 1 - u[0] * u[0] - u[1] * u[1];
    if (at[0] < 0 || at[1] < 0 || room <= 0)
        return;
    const double *row = cfm_lattice_row(lattice, at[0], at[1]);
    double half = request->radius * sqrt(room);
    for (int k = (int)ceil(request->centre[2] - half); k <= request->centre[2] + half; k++) {
        int column = cfm_lattice_find(lattice, 2, k);
        double value = column < 0 ? NAN : row[column * lattice->stride[2]];
        if (!isfinite(value) || e->count == MOST_SAMPLES)
            continue;
        double along = (k - request->centre[2]) / request->radius;
        double taper = RIM_TAPER + (1 - RIM_TAPER) * (room - along * along);
        e->item[e->count].u[0] = u[0];
        e->item[e->count].u[1] = u[1];
        e->item[e->count].u[2] = along;
        e->item[e->count].weight = taper * taper * taper;
        e->item[e->count++].value = value;
        e->scale = fabs(value) > e->scale ? fabs(value) : e->scale;
    }
}

static void collect(const cfm_lattice *lattice, const cfm_fit_request *request, equations *e)
{
    const double *centre = request->centre;
    e->count = 0;
    e->scale = 0;
    for (int i = (int)ceil(centre[0] - request->radius); i <= centre[0] + request->radius; i++)
        for (int j = (int)ceil(centre[1] - request->radius); j <= centre[1] + request->radius; j++)
            add_row(lattice, request, i, j, e);
    e->scale = e->scale > 0 ? e->scale : 1;
    for (int s = 0; s < e->count; s++)
        e->item[s].value /= e->scale;
}

/* Each term comes from its parent along its own last axis, and so only once. */
static void list_terms(const cfm_lattice *lattice, int degree, equations *e, cfm_fit *fit)
{
    int count = 1;
    memset(fit->exponent[0], 0, sizeof fit->exponent[0]);
    memset(e->axis, 0, sizeof e->axis);
    memset(e->parent, 0, sizeof e->parent);
    e->terms_below[0] = 0;
    e->terms_below[1] = 1;
    for (int d = 1; d <= degree; d++) {
        for (int parent = e->terms_below[d - 1]; parent < e->terms_below[d]; parent++)
            for (int a = e->axis[parent]; a < 3; a++) {
                if (fit->exponent[parent][a] + 1 >= lattice->shape[a])
                    continue;
                memcpy(fit->exponent[count], fit->exponent[parent], sizeof fit->exponent[0]);
                fit->exponent[count][a]++;
                e->parent[count] = parent;
                e->axis[count++] = a;
            }
        e->terms_below[d + 1] = count;
    }
}

/* The rows of B and y from sample `first` on, padded with zeros. */
CFM_KERNEL static void fill_block(equations *e, int terms, int first)
{
    double u[3][BLOCK];
    double *values = cfm_dense_column(&e->dense, terms);
    for (int r = 0; r < BLOCK; r++) {
        int s = first + r < e->count ? first + r : first;
        e->block[r] = first + r < e->count ? e->item[s].weight : 0;
        values[r] = e->block[r] * e->item[s].value;
        for (int a = 0; a < 3; a++)
            u[a][r] = e->item[s].u[a];
    }
    for (int n = 1; n < terms; n++) {
        const double *parent = cfm_dense_column(&e->dense, e->parent[n]);
        const double *factor = u[e->axis[n]];
        double *column = cfm_dense_column(&e->dense, n);
#pragma omp simd
        for (int r = 0; r < BLOCK; r++)
            column[r] = parent[r] * factor[r];
    }
}

static void build_gram(equations *e, int terms, const cfm_fit_request *request)
{
    size_t width = (size_t)cfm_padded(terms + 2);
    e->dense = (cfm_dense){BLOCK, terms + 1, e->block, .upper = e->upper};
    memset(e->upper, 0, width * width * sizeof(double));
    for (int first = 0; first < e->count; first += BLOCK) {
        fill_block(e, terms, first);
        cfm_dense_gram(&e->dense, (cfm_dense_part){0, BLOCK, .column_step = 1}, e->share, width);
        for (size_t i = 0; i <= (size_t)terms; i++) {
#pragma omp simd
            for (size_t j = i; j <= (size_t)terms; j++)
                e->upper[i * width + j] += e->share[i * width + j];
        }
    }
    double *probe = e->upper + terms + 1;
    probe[0] = 1;
    for (int n = 1; n < terms; n++) {
        int a = e->axis[n];
        probe[(size_t)n * width] = probe[(size_t)e->parent[n] * width] *
                                   (request->probe[a] - request->centre[a]) / request->radius;
    }
    e->dense.columns = terms + 2;
}

/* Of the first `count` entries of a column. */
static double sum_of_squares(const double *column, size_t width, int count)
{
    double sum = 0;
    for (size_t i = 0; i < (size_t)count; i++)
        sum += column[i * width] * column[i * width];
    return sum;
}

/* Factors G, and finds how high a degree the samples support. */
static void choose_degree(equations *e, int terms, int degree, cfm_fit *fit)
{
    size_t width = (size_t)cfm_padded(terms + 2);
    double diagonal[CFM_FIT_TERMS + 1] = {0};
    for (int n = 0; n <= terms; n++)
        diagonal[n] = e->upper[(size_t)n * (width + 1)];
    cfm_dense_factor_gram(&e->dense, DBL_EPSILON);
    const double *inverse = e->dense.inverse;
    int sound = 0;
    while (sound < terms && inverse[sound] > 0 &&
           SMALLEST_PIVOT * diagonal[sound] * inverse[sound] * inverse[sound] < 1)
        sound++;
    const double *z = e->upper + terms;
    double squares = diagonal[terms];
    double expected[CFM_MAX_LAGRANGE + 1] = {0};
    fit->determined = -1;
    for (int d = 0; d <= degree && e->terms_below[d + 1] <= sound; d++) {
        int used = e->terms_below[d + 1];
        double gain = sqrt(sum_of_squares(z + 1, width, used));
        if (gain > LARGEST_GAIN || (d > 0 && e->count <= used))
            break;
        expected[d] = fmax(gain, 1) * sqrt(fmax(squares - sum_of_squares(z, width, used), 0));
        fit->determined = d;
    }
    fit->degree = fit->determined;
    if (fit->degree > 0 &&
        expected[fit->degree] > ROUGHNESS * expected[0] + NEGLIGIBLE * sqrt(squares))
        for (int d = fit->determined - 1; d >= 0; d--)
            fit->degree = expected[d] < expected[fit->degree] ? d : fit->degree;
}

/* Adds the fit of the residual. The second time, that wins back the digits that the normal
 * equations lose. */
CFM_KERNEL static void fit_residual(equations *e, cfm_fit *fit)
{
    double change[CFM_MAX_UNKNOWNS][CFM_LANES] = {0};
    double *residual = cfm_dense_column(&e->dense, fit->terms);
    for (int first = 0; first < e->count; first += BLOCK) {
        fill_block(e, fit->terms, first);
        for (int n = 0; n < fit->terms; n++) {
            const double *column = cfm_dense_column(&e->dense, n);
#pragma omp simd
            for (int r = 0; r < BLOCK; r++)
                residual[r] -= fit->coefficient[n] * column[r];
        }
        for (int n = 0; n < fit->terms; n++)
            change[n][0] += cfm_padded_dot(cfm_dense_column(&e->dense, n), residual, BLOCK);
    }
    cfm_dense_solve_lanes(&e->dense, change);
    for (int n = 0; n < fit->terms; n++)
        fit->coefficient[n] += change[n][0];
}

void cfm_fit_samples(const cfm_lattice *lattice, const cfm_fit_request *request, cfm_fit *fit)
{
    equations e;
    collect(lattice, request, &e);
    list_terms(lattice, request->degree, &e, fit);
    int terms = e.terms_below[request->degree + 1];
    build_gram(&e, terms, request);
    choose_degree(&e, terms, request->degree, fit);
    memcpy(fit->centre, request->centre, sizeof fit->centre);
    fit->radius = request->radius;
    fit->terms = e.terms_below[fit->degree + 1];
    for (int n = fit->terms; n < e.dense.columns; n++)
        e.dense.inverse[n] = 0; /* which drops the column */
    memset(fit->coefficient, 0, sizeof fit->coefficient);
    fit_residual(&e, fit);
    fit_residual(&e, fit);
    for (int n = 0; n < fit->terms; n++)
        fit->coefficient[n] *= e.scale;
}

void cfm_fit_evaluate(const cfm_fit *fit, const double t[3], int derivatives, double *jet)
{
    double power[3][3][CFM_MAX_WIDTH]; /* [axis][order][n]: that derivative of u^n */
    for (int a = 0; a < 3; a++) {
        double u = (t[a] - fit->centre[a]) / fit->radius;
        for (int order = 0; order <= derivatives; order++) {
            power[a][order][0] = order == 0;
            for (int n = 1; n <= fit->degree; n++)
                power[a][order][n] = order == 0 ? power[a][0][n - 1] * u
                                                : power[a][order - 1][n - 1] * n / fit->radius;
        }
    }
    for (int part = 0; part < cfm_jet_size(derivatives); part++) {
        const int *order = cfm_jet_orders[part];
        double sum = 0;
        for (int n = 0; n < fit->terms; n++) {
            const unsigned char *exponent = fit->exponent[n];
            sum += fit->coefficient[n] * power[0][order[0]][exponent[0]] *
                   power[1][order[1]][exponent[1]] * power[2][order[2]][exponent[2]];
        }
        jet[part] = sum;
    }
}
