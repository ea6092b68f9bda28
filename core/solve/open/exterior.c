#include "core/solve/open/exterior.h"

#include "core/solve/open/heat.h"
#include "core/support/blas.h"
#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* Along an axis, by dimension and order. The work grows with its power `dim`, and the walls are far
 * smoother than the interfaces. */
static const int MOST_CELLS[2][3] = {{128, 256, 256}, {48, 96, 128}};

/* A step s in log t leaves an error of about exp(-pi^2 / s), which is kept to this share of the
 * tolerance. */
#define QUADRATURE_SHARE 0.3

/* Below h^2 / 100 and above 4 L^2 the integrand is a power of t, and log t is stretched by an
 * exponential, which at this distance has taken it to 1e-12. */
#define SHORTEST_TIME 0.01
#define LONGEST_TIME 4.0
#define TAIL 4.0

/* Screening lengths beyond this many sizes of the box count as that. */
#define WEAKEST_SCREENING 1e12
#define NEGLIGIBLE_DECAY 36.0

struct cfm_heat_term {
    double time, weight;
    double *matrix[3];                   /* the first owns all the arrays */
    double *values[3][2], *slopes[3][2]; /* from each face, along its normal */
};

typedef struct {
    cfm_exterior *exterior;
    cfm_heat_axis axes[3];
} building;

static void make_lattice(const cfm_problem *problem, int order, cfm_exterior *exterior)
{
    cfm_grid *lattice = &exterior->lattice;
    *lattice = (cfm_grid){problem->grid.dim, .shape = {1, 1, 1}};
    for (int k = 0; k < lattice->dim; k++) {
        int cells = cfm_clamp(problem->grid.shape[k] - !problem->voxels, 1,
                              MOST_CELLS[lattice->dim - 2][order / 2 - 1]);
        lattice->shape[k] = cells + 1;
        lattice->min[k] = cfm_problem_face(problem, k, 0);
        lattice->max[k] = cfm_problem_face(problem, k, 1);
        lattice->spacing[k] = (lattice->max[k] - lattice->min[k]) / cells;
    }
    for (int face = 0; face < 6; face++)
        exterior->starts[face + 1] =
            exterior->starts[face] +
            (problem->walls[face / 2][face % 2].kind == CFM_WALL_OPEN
                 ? cfm_grid_nodes(lattice) / (size_t)lattice->shape[face / 2]
                 : 0);
}

static bool list_times(const building *job, double screening, double step, cfm_list *terms)
{
    double finest = screening > 0 ? 1 / screening : INFINITY;
    double size = 0;
    for (const cfm_heat_axis *axis = job->axes; axis < job->axes + job->exterior->lattice.dim;
         axis++) {
        finest = fmin(finest, axis->spacing * axis->spacing);
        size += pow(axis->spacing * (axis->count - 1) + axis->start, 2);
    }
    double longest = screening > 0 ? fmin(fmax(size, 1 / screening),
                                          size * WEAKEST_SCREENING * WEAKEST_SCREENING)
                                   : size;
    double from = log(SHORTEST_TIME * finest);
    double to = log(LONGEST_TIME * longest);
    bool logarithmic = job->exterior->lattice.dim == 2 && !job->axes[0].radial && screening == 0;
    job->exterior->logarithm = logarithmic ? log(size) / (4 * M_PI) : 0;
    for (int n = 0; n * step < to - from + 2 * TAIL; n++) {
        double s = from - TAIL + n * step;
        double time = exp(s - exp(from - s) + exp(s - to));
        double weight = step * time * (1 + exp(from - s) + exp(s - to));
        if (screening * time < NEGLIGIBLE_DECAY)
            cfm_list_append(terms,
                            &(cfm_heat_term){time, .weight = weight * exp(-screening * time)});
        if (logarithmic)
            job->exterior->logarithm += weight * exp(-size / (4 * time)) / (4 * M_PI * time);
    }
    return !terms->failed;
}

static size_t doubles_in_a_term(const cfm_grid *lattice)
{
    size_t count = 0;
    for (int k = 0; k < 3; k++)
        count += (size_t)lattice->shape[k] * ((size_t)lattice->shape[k] + 4);
    return count;
}

/* The third axis of a 2-D box is one point, on which the kernel is 1. */
static void fill_terms(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const building *job = shared;
    for (cfm_heat_term *term = job->exterior->terms + begin; term < job->exterior->terms + end;
         term++) {
        double *room = term->matrix[0];
        for (int k = 0; k < 3; k++) {
            size_t count = (size_t)job->axes[k].count;
            term->matrix[k] = room;
            room += count * count;
            term->matrix[k][0] = 1;
            if (count > 1)
                cfm_heat_matrix(&job->axes[k], job->exterior->weights[k], term->time,
                                term->matrix[k]);
            for (int side = 0; side < 2; side++, room += 2 * count) {
                term->values[k][side] = room;
                term->slopes[k][side] = room + count;
                cfm_heat_from_end(&job->axes[k], side, term->time, room, room + count);
            }
        }
    }
}

cfm_status cfm_exterior_build(cfm_work *work, const cfm_open_medium *medium, int order,
                              double tolerance, cfm_exterior *exterior)
{
    *exterior = (cfm_exterior){0};
    make_lattice(work->problem, order, exterior);
    const cfm_grid *lattice = &exterior->lattice;
    building job = {.exterior = exterior};
    double beta = 1;
    for (int k = 0; k < lattice->dim; k++)
        beta *= pow(medium->beta[k], 1.0 / lattice->dim);
    for (int k = 0; k < 3; k++) {
        bool radial = work->problem->axisymmetric && k == 0;
        double scale = exterior->scale[k] = k < lattice->dim ? sqrt(beta / medium->beta[k]) : 1;
        job.axes[k] = (cfm_heat_axis){lattice->shape[k], radial ? scale * lattice->min[k] : 0,
                                      scale * lattice->spacing[k], radial};
        exterior->weights[k] = cfm_allocate((size_t)lattice->shape[k], sizeof(double));
        if (!exterior->weights[k])
            return cfm_fail_memory(work->error);
        cfm_heat_weights(&job.axes[k], exterior->weights[k]);
    }
    cfm_list terms = CFM_LIST(cfm_heat_term);
    bool whole = list_times(&job, medium->reaction / beta,
                            -M_PI * M_PI / log(QUADRATURE_SHARE * tolerance), &terms);
    exterior->terms = terms.items;
    exterior->term_count = terms.count;
    if (cfm_work_claim(work, 8.0 * (double)(terms.count * doubles_in_a_term(lattice))))
        return CFM_TOO_LARGE;
    for (size_t t = 0; t < terms.count && whole; t++) {
        exterior->terms[t].matrix[0] = cfm_allocate(doubles_in_a_term(lattice), sizeof(double));
        whole = exterior->terms[t].matrix[0];
    }
    if (!whole)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, terms.count, 1, fill_terms, &job);
    return CFM_OK;
}

void cfm_exterior_release(cfm_exterior *exterior)
{
    for (size_t t = 0; t < exterior->term_count; t++)
        free(exterior->terms[t].matrix[0]);
    free(exterior->terms);
    for (int k = 0; k < 3; k++)
        free(exterior->weights[k]);
}

/* The axes along a face, the slower first. In 2-D that is the third, so that rows are long. */
static void face_axes(const cfm_grid *lattice, int face, int along[2])
{
    int axis = face / 2;
    along[0] = lattice->dim == 2 ? 2 : axis == 0;
    along[1] = lattice->dim == 2 ? !axis : 2 - (axis == 2);
}

int cfm_exterior_locate(const cfm_exterior *exterior, size_t item, int index[3])
{
    int face = 0;
    int along[2];
    while (item >= exterior->starts[face + 1])
        face++;
    face_axes(&exterior->lattice, face, along);
    item -= exterior->starts[face];
    index[face / 2] = face % 2 ? exterior->lattice.shape[face / 2] - 1 : 0;
    index[along[0]] = (int)(item / (size_t)exterior->lattice.shape[along[1]]);
    index[along[1]] = (int)(item % (size_t)exterior->lattice.shape[along[1]]);
    return face;
}

CFM_KERNEL static void diffuse_line(const double *matrix, int length, const double *density,
                                    double *out)
{
    for (int i = 0; i < length; i++, matrix += length) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int j = 0; j < length; j++)
            sum += matrix[j] * density[j];
        out[i] = sum;
    }
}

/* Applies both axes' matrices to a face, and leaves it transposed. `spare` holds two faces. */
static void diffuse(const cfm_heat_term *term, const cfm_grid *lattice, const int along[2],
                    const double *density, double *spare, double *out)
{
    int rows = lattice->shape[along[0]];
    int length = lattice->shape[along[1]];
    if (rows == 1) {
        diffuse_line(term->matrix[along[1]], length, density, out);
        return;
    }
    double *turned = spare + (ptrdiff_t)rows * length;
    cfm_multiply(false, rows, length, rows, term->matrix[along[0]], rows, density, length, spare,
                 length);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < length; j++)
            turned[j * rows + i] = spare[i * length + j];
    cfm_multiply(false, length, rows, length, term->matrix[along[1]], length, turned, rows, out,
                 rows);
}

/* Adds D - S of one face and one term to every face. `layers` are its diffused slope and value. */
CFM_KERNEL static void radiate(const cfm_exterior *exterior, const cfm_heat_term *term, int face,
                               double *const layers[2], double *restrict out)
{
    const cfm_grid *lattice = &exterior->lattice;
    int axis = face / 2;
    int along[2];
    face_axes(lattice, face, along);
    ptrdiff_t across[3] = {0}; /* the strides in the layers */
    across[along[0]] = 1;
    across[along[1]] = lattice->shape[along[0]];
    const double *values = term->values[axis][face % 2];
    const double *slopes = term->slopes[axis][face % 2];
    double single = -term->weight / exterior->scale[axis];
    for (size_t item = 0; item < cfm_exterior_size(exterior);) {
        int index[3];
        int target[2];
        face_axes(lattice, cfm_exterior_locate(exterior, item, index), target);
        int length = lattice->shape[target[1]];
        ptrdiff_t first = index[0] * across[0] + index[1] * across[1] + index[2] * across[2];
        ptrdiff_t stride = across[target[1]];
        if (target[1] == axis)
            for (int j = 0; j < length; j++)
                out[item + (size_t)j] += single * layers[0][first] * values[j] +
                                         term->weight * layers[1][first] * slopes[j];
        else if (values[index[axis]] > 0)
            for (int j = 0; j < length; j++)
                out[item + (size_t)j] +=
                    single * values[index[axis]] * layers[0][first + j * stride] +
                    term->weight * slopes[index[axis]] * layers[1][first + j * stride];
        item += (size_t)length;
    }
}

typedef struct {
    const cfm_exterior *exterior;
    const double *densities[2]; /* the slopes and the values */
    double *room;               /* for each face, its potential and then its scratch */
} layering;

enum { VECTORS_FOR_A_FACE = 5 };

static void integrate_faces(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const layering *job = shared;
    const cfm_exterior *exterior = job->exterior;
    size_t size = cfm_exterior_size(exterior);
    for (size_t face = begin; face < end; face++) {
        size_t count = exterior->starts[face + 1] - exterior->starts[face];
        double *out = job->room + VECTORS_FOR_A_FACE * size * face;
        double *const layers[2] = {out + size, out + size + count};
        int along[2];
        memset(out, 0, size * sizeof *out);
        face_axes(&exterior->lattice, (int)face, along);
        for (size_t t = 0; t < exterior->term_count && count; t++) {
            for (int d = 0; d < 2; d++)
                diffuse(&exterior->terms[t], &exterior->lattice, along,
                        job->densities[d] + exterior->starts[face], out + size + 2 * count,
                        layers[d]);
            radiate(exterior, &exterior->terms[t], (int)face, layers, out);
        }
    }
}

static double share_within(const cfm_exterior *exterior, const int index[3])
{
    double share = 1;
    for (int face = 0; face < 6; face++)
        if (exterior->starts[face + 1] > exterior->starts[face] &&
            index[face / 2] == (face % 2 ? exterior->lattice.shape[face / 2] - 1 : 0))
            share /= 2;
    return share;
}

bool cfm_exterior_mismatch(cfm_pool *pool, const cfm_exterior *exterior, const double *values,
                           const double *slopes, double *mismatch)
{
    size_t size = cfm_exterior_size(exterior);
    size_t faces = 2 * (size_t)exterior->lattice.dim;
    layering job = {exterior,
                    {slopes, values},
                    cfm_allocate(VECTORS_FOR_A_FACE * faces * size, sizeof(double))};
    if (!job.room)
        return false;
    cfm_pool_run(pool, faces, 1, integrate_faces, &job);
    double flux = 0;
    for (size_t item = 0; item < size; item++) {
        int index[3];
        int axis = cfm_exterior_locate(exterior, item, index) / 2;
        flux += slopes[item] / exterior->scale[axis] * exterior->weights[!axis][index[!axis]];
        mismatch[item] = (share_within(exterior, index) - 1) * values[item];
        for (size_t face = 0; face < faces; face++)
            mismatch[item] += job.room[VECTORS_FOR_A_FACE * size * face + item];
    }
    for (size_t item = 0; item < size; item++)
        mismatch[item] += exterior->logarithm * flux;
    free(job.room);
    return true;
}
