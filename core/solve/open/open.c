#include "core/solve/open/open.h"

#include "core/solve/open/medium.h"
#include "core/solve/open/secants.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* The mismatch may be cells^-order of u's range, which is below what the scheme itself leaves, and
 * within these bounds. The lower is above the linear solvers' noise. */
#define LOOSEST_TOLERANCE 2e-4
#define TIGHTEST_TOLERANCE 1e-10

/* An iteration that has stopped gaining this near to its tolerance has met that noise. */
#define NOISE_MARGIN 1e3

/* Of u's range: a fourth difference over 16 is the part of the values that the lattice misses. */
#define ROUGH_SHARE 3e-4
#define VERY_ROUGH_SHARE 1e-2

enum { MOST_STEPS = 60 };

struct cfm_open_space {
    cfm_exterior exterior;
    cfm_secants secants;
    int zone; /* of the walls */
    double tolerance;
};

typedef struct {
    const cfm_problem *problem;
    const cfm_field *applied, *decaying;
} face_value;

enum { VALUES, SLOPES, MISMATCH, EARLIER_MISMATCH, STEP, VECTORS };

struct cfm_open_walls {
    face_value faces[6];
    double *vectors[VECTORS]; /* over the lattice; the values are u less the applied field */
    int steps;
    double least; /* of the mismatches so far */
};

cfm_status cfm_open_space_create(cfm_work *work, const cfm_prepared *prepared,
                                 cfm_open_space **space)
{
    cfm_open_space *made = *space = cfm_allocate_zeros(1, sizeof *made);
    cfm_open_medium medium;
    if (!made)
        return cfm_fail_memory(work->error);
    cfm_status status = cfm_open_medium_find(work, prepared->geometry, &medium, &made->zone);
    const cfm_grid *grid = &work->problem->grid;
    double cells = fmax(fmax(grid->shape[0], grid->shape[1]), grid->shape[2]);
    made->tolerance =
        fmin(fmax(pow(cells, -prepared->order), TIGHTEST_TOLERANCE), LOOSEST_TOLERANCE);
    if (!status)
        status =
            cfm_exterior_build(work, &medium, prepared->order, made->tolerance, &made->exterior);
    made->secants.size = cfm_exterior_size(&made->exterior);
    return status ? status
                  : cfm_work_claim(work, 16.0 * CFM_MOST_SECANTS * (double)made->secants.size);
}

void cfm_open_space_destroy(cfm_open_space *space)
{
    if (!space)
        return;
    cfm_exterior_release(&space->exterior);
    cfm_secants_forget(&space->secants);
    free(space);
}

static void evaluate_face(const void *user, const cfm_points *points, int derivatives,
                          cfm_values *values)
{
    (void)derivatives;
    const face_value *face = user;
    cfm_values applied;
    cfm_field_evaluate(face->applied, points, cfm_problem_degree(face->problem), 0, &applied);
    cfm_field_evaluate(face->decaying, points, cfm_problem_degree(face->problem), 0, values);
    for (int i = 0; i < points->count; i++)
        values->value[i] += applied.value[i];
}

/* The face's values are samples over the box that do not change along its normal. */
static cfm_status close_face(const cfm_exterior *exterior, cfm_open_walls *walls,
                             cfm_problem *problem, int face, cfm_error *error)
{
    const cfm_grid *lattice = &exterior->lattice;
    cfm_wall *wall = &problem->walls[face / 2][face % 2];
    const char *place = cfm_field_place(wall->value);
    size_t shape[3];
    ptrdiff_t strides[3];
    for (ptrdiff_t k = lattice->dim - 1, packed = 1; k >= 0; k--) {
        shape[k] = k == face / 2 ? 2 : (size_t)lattice->shape[k];
        strides[k] = k == face / 2 ? 0 : packed;
        packed *= k == face / 2 ? 1 : lattice->shape[k];
    }
    cfm_field *field = NULL;
    cfm_status status =
        cfm_problem_add_samples(problem, place, walls->vectors[VALUES] + exterior->starts[face],
                                shape, strides, &field, error);
    if (!status)
        status = cfm_field_set_grid(field, lattice->min, lattice->max, NULL, NULL, error);
    if (status)
        return status;
    walls->faces[face] = (face_value){problem, wall->value, field};
    status = cfm_field_create_function(place, evaluate_face, &walls->faces[face],
                                       (cfm_field_traits){.has_values = true}, &field, error);
    status = cfm_problem_adopt_field(problem, status, &field, error);
    *wall = (cfm_wall){CFM_WALL_DIRICHLET, .value = field};
    return status;
}

/* Far from them, charges within bodies are seen nearly as if the bodies were not there. */
static cfm_status guess(cfm_work *work, const cfm_open_space *space, const cfm_charges *charges,
                        double *values)
{
    size_t size = cfm_exterior_size(&space->exterior);
    double(*points)[3] = cfm_allocate(size, sizeof *points);
    if (!points)
        return cfm_fail_memory(work->error);
    for (size_t item = 0; item < size; item++) {
        int index[3];
        cfm_exterior_locate(&space->exterior, item, index);
        cfm_grid_point(&space->exterior.lattice, index, points[item]);
    }
    cfm_status status = cfm_charges_seen_from(work, charges, space->zone, points[0], size, values);
    free(points);
    return status;
}

cfm_status cfm_open_walls_create(cfm_work *work, const cfm_open_space *space,
                                 const cfm_charges *charges, cfm_problem *problem,
                                 cfm_open_walls **walls)
{
    size_t size = cfm_exterior_size(&space->exterior);
    cfm_open_walls *made = *walls = cfm_allocate_zeros(1, sizeof *made);
    if (made)
        made->vectors[0] = cfm_allocate_zeros(VECTORS * size, sizeof(double));
    if (!made || !made->vectors[0])
        return cfm_fail_memory(work->error);
    made->least = INFINITY;
    for (size_t v = 1; v < VECTORS; v++)
        made->vectors[v] = made->vectors[0] + v * size;
    cfm_status status = charges ? guess(work, space, charges, made->vectors[VALUES]) : CFM_OK;
    for (int face = 0; face < 6 && !status; face++)
        if (problem->walls[face / 2][face % 2].kind == CFM_WALL_OPEN)
            status = close_face(&space->exterior, made, problem, face, work->error);
    return status;
}

void cfm_open_walls_destroy(cfm_open_walls *walls)
{
    if (walls)
        free(walls->vectors[0]);
    free(walls);
}

typedef struct {
    const cfm_exterior *exterior;
    const cfm_open_walls *walls;
    const cfm_solution *solution;
} reading;

static void read_slopes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const reading *job = shared;
    cfm_points points = {.count = 1};
    cfm_values applied;
    for (size_t item = begin; item < end; item++) {
        int index[3];
        double point[3];
        int face = cfm_exterior_locate(job->exterior, item, index);
        cfm_grid_point(&job->exterior->lattice, index, point);
        for (int k = 0; k < 3; k++)
            points.x[k][0] = point[k];
        const cfm_field *field = job->walls->faces[face].applied;
        applied.gradient[face / 2][0] = 0;
        if (!cfm_field_get_traits(field)->constant)
            cfm_field_evaluate(field, &points, cfm_problem_degree(job->solution->problem), 1,
                               &applied);
        cfm_reading read =
            job->solution->prepared->scheme->read(job->solution, point, CFM_OWN_SIDE);
        job->walls->vectors[SLOPES][item] =
            (face % 2 ? 1 : -1) * (read.gradient[face / 2] - applied.gradient[face / 2][0]);
    }
}

static cfm_status check_slopes(cfm_work *work, const cfm_exterior *exterior,
                               const cfm_open_walls *walls)
{
    for (size_t item = 0; item < cfm_exterior_size(exterior); item++) {
        int index[3];
        double point[3];
        if (isfinite(walls->vectors[SLOPES][item]))
            continue;
        int face = cfm_exterior_locate(exterior, item, index);
        cfm_grid_point(&exterior->lattice, index, point);
        return cfm_fail(work->error, CFM_INVALID, cfm_field_place(walls->faces[face].applied),
                        "u has no slope on the open wall at %s: give an applied field that is "
                        "smooth there, and leave a few cells between the bodies and the wall",
                        cfm_format_point(exterior->lattice.dim, point).text);
    }
    return CFM_OK;
}

static void warn_if_rough(cfm_work *work, const cfm_exterior *exterior, const double *values,
                          double range)
{
    double worst = 0;
    double at[3] = {0};
    for (size_t item = 0; item < cfm_exterior_size(exterior); item++) {
        int index[3];
        int face = cfm_exterior_locate(exterior, item, index);
        const double *v = values + item;
        for (ptrdiff_t k = exterior->lattice.dim - 1, stride = 1; k >= 0; k--) {
            if (k == face / 2)
                continue;
            double missed = index[k] < 2 || index[k] > exterior->lattice.shape[k] - 3
                                ? 0
                                : fabs(v[-2 * stride] + v[2 * stride] -
                                       4 * (v[-stride] + v[stride]) + 6 * v[0]) /
                                      16;
            if (missed > worst)
                cfm_grid_point(&exterior->lattice, index, at);
            worst = fmax(worst, missed);
            stride *= exterior->lattice.shape[k];
        }
    }
    if (worst > ROUGH_SHARE * range)
        cfm_warn(work->warnings, "open_wall",
                 worst > VERY_ROUGH_SHARE * range ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, -1, at,
                 "u changes quickly along the open wall near %s, which costs accuracy. Leave more "
                 "room between the wall and the bodies or sources.",
                 cfm_format_point(exterior->lattice.dim, at).text);
}

static cfm_status take_step(cfm_work *work, cfm_secants *secants, cfm_open_walls *walls)
{
    double *const *vectors = walls->vectors;
    if (walls->steps++ &&
        !cfm_secants_learn(secants, vectors[STEP], vectors[EARLIER_MISMATCH], vectors[MISMATCH]))
        return cfm_fail_memory(work->error);
    cfm_secants_suggest(secants, vectors[MISMATCH], vectors[STEP]);
    for (size_t item = 0; item < secants->size; item++)
        vectors[VALUES][item] += vectors[STEP][item];
    memcpy(vectors[EARLIER_MISMATCH], vectors[MISMATCH], secants->size * sizeof(double));
    return CFM_OK;
}

cfm_status cfm_open_walls_improve(cfm_work *work, cfm_open_space *space, cfm_open_walls *walls,
                                  const cfm_solution *solution, bool *settled)
{
    const cfm_exterior *exterior = &space->exterior;
    size_t size = cfm_exterior_size(exterior);
    double *const *vectors = walls->vectors;
    cfm_pool_run(work->pool, size, 256, read_slopes, &(reading){exterior, walls, solution});
    if (check_slopes(work, exterior, walls))
        return CFM_INVALID;
    if (!cfm_exterior_mismatch(work->pool, exterior, vectors[VALUES], vectors[SLOPES],
                               vectors[MISMATCH]))
        return cfm_fail_memory(work->error);
    double mismatch = 0;
    for (size_t item = 0; item < size; item++)
        mismatch = fmax(mismatch, fabs(vectors[MISMATCH][item]));
    double range = solution->range[1] - solution->range[0];
    double allowed = space->tolerance * range + TIGHTEST_TOLERANCE *
                                                    fmax(solution->range[1], -solution->range[0]) /
                                                    NOISE_MARGIN;
    *settled =
        mismatch <= allowed || (mismatch >= walls->least && mismatch <= NOISE_MARGIN * allowed &&
                                mismatch <= LOOSEST_TOLERANCE * range);
    walls->least = fmin(walls->least, mismatch);
    if (*settled)
        warn_if_rough(work, exterior, vectors[VALUES], range);
    else if (walls->steps == MOST_STEPS)
        return cfm_fail(work->error, CFM_NOT_CONVERGED, "/boundary/open",
                        "the values on the open walls did not settle: leave more room around the "
                        "bodies. In 2-D, electrodes about one unit of length in radius have no "
                        "potential against log r: use conductors with charges, or other units");
    return *settled ? CFM_OK : take_step(work, &space->secants, walls);
}
