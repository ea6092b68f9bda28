/* The normal equations G c = B^T y, in monomials ordered by degree. The Cholesky factor L of G then
 * holds every lower degree's factor too, and with z = L^-1 B^T y and p = L^-1 basis(probe), sums
 * over the first terms give each degree's residual |y|^2 - |z|^2 and noise gain |p|. */
#include "core/fields/samples/fit.h"

#include <math.h>
#include <string.h>

#include "core/support/simd.h"

enum {
    MOST_SAMPLES = 3400, /* more than any ball of radius CFM_FIT_RADIUS holds */
    PITCH = CFM_FIT_TERMS + CFM_LANES,
    GROUP = 8
};

/* A term this near to a combination of the earlier ones is not determined. */
static const double SMALLEST_PIVOT = 1e-11;
/* The most that noise in the samples may grow at the probe. */
static const double LARGEST_GAIN = 300;
/* An expected error above this share of the samples' spread marks them as rough. */
static const double ROUGHNESS = 0.02;

typedef struct {
    int count;
    double scale; /* the values were divided by this */
    struct {
        double u[3], weight, value;
    } item[MOST_SAMPLES];
    int terms_below[CFM_MAX_LAGRANGE + 2];          /* [d]: the number of terms of degree below d */
    int parent[CFM_FIT_TERMS], axis[CFM_FIT_TERMS]; /* term = parent * u[axis] */
    _Alignas(64) double gram[CFM_FIT_TERMS + 1][PITCH]; /* the values come last, as one more term */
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
        double taper = 0.2 + 0.8 * (room - along * along);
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
    e->axis[0] = 0;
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

CFM_INLINE void find_basis(const equations *e, int terms, const double u[3], double weight,
                           double *basis)
{
    basis[0] = weight;
    for (int n = 1; n < terms; n++)
        basis[n] = basis[e->parent[n]] * u[e->axis[n]];
}

CFM_KERNEL static void build_gram(equations *e, int terms)
{
    _Alignas(64) double basis[GROUP][PITCH] = {0};
    memset(e->gram, 0, (size_t)(terms + 1) * sizeof e->gram[0]);
    for (int first = 0; first < e->count; first += GROUP) {
        for (int g = 0; g < GROUP; g++) {
            int s = first + g < e->count ? first + g : first;
            double weight = first + g < e->count ? e->item[s].weight : 0;
            find_basis(e, terms, e->item[s].u, weight, basis[g]);
            basis[g][terms] = weight * e->item[s].value;
        }
        for (int i = 0; i <= terms; i++)
            for (int j = 0; j <= i; j += CFM_LANES) {
                cfm_vector sum = *(cfm_vector *)&e->gram[i][j];
#pragma GCC unroll 8
                for (int g = 0; g < GROUP; g++)
                    sum += basis[g][i] * *(cfm_vector *)&basis[g][j];
                *(cfm_vector *)&e->gram[i][j] = sum;
            }
    }
}

CFM_INLINE double dot(const double *a, const double *b, int count)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* x = L^-1 x */
CFM_KERNEL static void solve_lower(const equations *e, int terms, double *x)
{
    for (int i = 0; i < terms; i++)
        x[i] = (x[i] - dot(e->gram[i], x, i)) / e->gram[i][i];
}

/* x = L^-T x */
static void solve_upper(const equations *e, int terms, double *x)
{
    for (int i = terms - 1; i >= 0; i--) {
        x[i] /= e->gram[i][i];
        for (int j = 0; j < i; j++)
            x[j] -= e->gram[i][j] * x[i];
    }
}

/* Returns the number of terms that are determined. */
static int factorise(equations *e, int terms)
{
    for (int i = 0; i < terms; i++) {
        double *row = e->gram[i];
        solve_lower(e, i, row);
        double pivot = row[i] - dot(row, row, i);
        if (!(pivot > SMALLEST_PIVOT * row[i]))
            return i;
        row[i] = sqrt(pivot);
    }
    return terms;
}

static void choose_degree(const equations *e, const cfm_fit_request *request, int sound,
                          const double *z, double squares, cfm_fit *fit)
{
    double u[3];
    double p[CFM_FIT_TERMS];
    double expected[CFM_MAX_LAGRANGE + 1] = {0};
    for (int a = 0; a < 3; a++)
        u[a] = (request->probe[a] - request->centre[a]) / request->radius;
    find_basis(e, sound, u, 1, p);
    solve_lower(e, sound, p);
    fit->determined = -1;
    for (int d = 0; d <= request->degree && e->terms_below[d + 1] <= sound; d++) {
        int terms = e->terms_below[d + 1];
        double gain = sqrt(dot(p, p, terms));
        if (gain > LARGEST_GAIN || (d > 0 && e->count <= terms))
            break;
        expected[d] = fmax(gain, 1) * sqrt(fmax(squares - dot(z, z, terms), 0));
        fit->determined = d;
    }
    fit->degree = fit->determined;
    if (fit->degree > 0 && expected[fit->degree] > ROUGHNESS * expected[0] + 1e-4 * sqrt(squares))
        for (int d = fit->determined - 1; d >= 0; d--)
            fit->degree = expected[d] < expected[fit->degree] ? d : fit->degree;
}

/* One step on the true residual wins back the digits that the normal equations lose. */
CFM_KERNEL static void refine(const equations *e, cfm_fit *fit)
{
    double change[CFM_FIT_TERMS] = {0};
    double basis[CFM_FIT_TERMS];
    for (int s = 0; s < e->count; s++) {
        find_basis(e, fit->terms, e->item[s].u, e->item[s].weight, basis);
        double residual =
            e->item[s].weight * e->item[s].value - dot(basis, fit->coefficient, fit->terms);
#pragma omp simd
        for (int n = 0; n < fit->terms; n++)
            change[n] += residual * basis[n];
    }
    solve_lower(e, fit->terms, change);
    solve_upper(e, fit->terms, change);
    for (int n = 0; n < fit->terms; n++)
        fit->coefficient[n] = (fit->coefficient[n] + change[n]) * e->scale;
}

void cfm_fit_samples(const cfm_lattice *lattice, const cfm_fit_request *request, cfm_fit *fit)
{
    equations e;
    collect(lattice, request, &e);
    list_terms(lattice, request->degree, &e, fit);
    int terms = e.terms_below[request->degree + 1];
    build_gram(&e, terms);
    int sound = factorise(&e, terms);
    double *z = e.gram[terms];
    solve_lower(&e, sound, z);
    choose_degree(&e, request, sound, z, z[terms], fit);
    memcpy(fit->centre, request->centre, sizeof fit->centre);
    fit->radius = request->radius;
    fit->terms = e.terms_below[fit->degree + 1];
    memcpy(fit->coefficient, z, (size_t)fit->terms * sizeof(double));
    solve_upper(&e, fit->terms, fit->coefficient);
    refine(&e, fit);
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
