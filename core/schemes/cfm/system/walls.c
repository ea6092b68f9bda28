/* On a wall with du/dn + alpha u = g, the value beyond it is u_1 + 2h u_n + h^3/3 u_nnn, and the
 * equation gives u_nnn = f_n - T g + alpha (f - u_nn), with T the Laplacian along the wall. So the
 * second difference across the wall is A u + s, where A is as in stencil.h and
 *
 *   s = (2g/h - h/3 T g + h/3 (f_n + alpha f + shift g)) / (1 + h alpha / 3).
 *
 * The smoothing of shift u gives back half of the part in the shift.
 * The stencil's cross terms add c_kt d^2s/dt^2 along each tangent t. This file takes the parts in g
 * to the right side, and smoothing.c those in f. */
#include "core/schemes/cfm/system/walls.h"

#include "core/geometry/ties.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const cfm_problem *problem;
    const cfm_atlas *atlas;
    const cfm_media *media;
    const cfm_laplacian *laplacian;
    int axis, side;
    int along, across; /* the face's lines run along one axis and are counted across the other */
    double *values, *terms;
} face;

static void first_of_line(const face *job, size_t line, int index[3])
{
    index[job->axis] = job->side ? job->laplacian->grid.shape[job->axis] - 1 : 0;
    index[job->across] = (int)line;
    index[job->along] = 0;
}

static void read_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const face *job = shared;
    const cfm_grid *grid = &job->laplacian->grid;
    const cfm_zones *zones = &job->atlas->zones;
    const cfm_problem *problem = job->problem;
    const cfm_field *field = problem->walls[job->axis][job->side].value;
    for (size_t line = begin; line < end; line++) {
        int first[3];
        first_of_line(job, line, first);
        double *values = job->values + cfm_face_node(grid, job->axis, first);
        int count = grid->shape[job->along];
        cfm_field_evaluate_line(field, grid, first, job->along, count, cfm_problem_degree(problem),
                                values);
        cfm_ties_settle(job->atlas->geometry, job->problem, field, first, job->along, count,
                        job->axis, values);
        for (int i = 0; i < count; i++, first[job->along]++)
            if (!cfm_material_is_solved(&zones->items[cfm_zone_at(zones, first)].material))
                values[i] = 0;
    }
}

/* The data at up to `most` nodes on from `index`, while they stay in its zone: it may jump where an
 * interface meets the wall. Returns how many there are, the node itself included. */
static int read_run(const face *job, const int index[3], int tangent, int step, int most,
                    double *run)
{
    const cfm_zones *zones = &job->atlas->zones;
    int moved[3] = {index[0], index[1], index[2]};
    int wrapped[3];
    int count = 0;
    for (; count < most && cfm_grid_locate(&zones->grid, moved, wrapped) &&
           cfm_zone_at(zones, wrapped) == cfm_zone_at(zones, index);
         moved[tangent] += step)
        run[count++] = job->values[cfm_face_node(&zones->grid, job->axis, wrapped)];
    return count;
}

static double second_derivative(const face *job, const int index[3], int tangent)
{
    static const double one_sided[6][5] = {
        [3] = {1, -2, 1},
        [4] = {2, -5, 4, -1},
        [5] = {35.0 / 12, -104.0 / 12, 114.0 / 12, -56.0 / 12, 11.0 / 12}};
    double h = job->laplacian->grid.spacing[tangent];
    double before[5] = {0};
    double after[5] = {0};
    bool back = read_run(job, index, tangent, -1, 2, before) == 2;
    if (back && read_run(job, index, tangent, 1, 2, after) == 2)
        return (before[1] - 2 * after[0] + after[1]) / (h * h);
    int count = read_run(job, index, tangent, back ? -1 : 1, 5, after);
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += one_sided[count][i] * after[i];
    return sum / (h * h);
}

static double shift_at(const face *job, const int index[3])
{
    return cfm_zone_shift(job->media, cfm_zone_at(&job->atlas->zones, index));
}

/* s (1 + h alpha / 3), without its part in f. */
static double wall_source(const face *job, const int index[3])
{
    const cfm_grid *grid = &job->laplacian->grid;
    double h = grid->spacing[job->axis];
    double sum =
        (2 / h + h / 3 * shift_at(job, index)) * job->values[cfm_face_node(grid, job->axis, index)];
    for (int t = 0; t < grid->dim; t++)
        if (t != job->axis)
            sum -= h / 3 * second_derivative(job, index, t);
    return sum;
}

/* The next node in from the wall across `axis`, and whether it is in the same zone. */
static bool step_in(const cfm_zones *zones, const int index[3], int axis, int inner[3])
{
    memcpy(inner, index, 3 * sizeof *inner);
    inner[axis] += index[axis] ? -1 : 1;
    return cfm_zone_at(zones, inner) == cfm_zone_at(zones, index);
}

/* Where two such walls meet, the cross term is A_t A_k u + A_t s_k + d^2 s_t/dk^2. Either axis may
 * be t, so it is the first along which the data do not jump. */
static double along_wall(const face *job, const int index[3], int tangent)
{
    const cfm_zones *zones = &job->atlas->zones;
    int side = cfm_wall_side(&zones->grid, tangent, index);
    int inner[3];
    bool on_edge = side >= 0 && cfm_wall_takes_flux(job->laplacian->wall[tangent][side]);
    bool other_continues = step_in(zones, index, job->axis, inner);
    bool continues = on_edge && step_in(zones, index, tangent, inner);
    if (!on_edge || (continues == other_continues ? tangent > job->axis : other_continues))
        return 2 / zones->grid.spacing[job->axis] * second_derivative(job, index, tangent);
    double row[3];
    cfm_laplacian_axis_row(job->laplacian, tangent, index[tangent], row);
    return row[1] * wall_source(job, index) +
           row[side ? 0 : 2] * wall_source(job, continues ? inner : index);
}

static double wall_term(const face *job, const int index[3])
{
    const cfm_grid *grid = &job->laplacian->grid;
    double h = grid->spacing[job->axis];
    double sum = wall_source(job, index) -
                 h / 6 * shift_at(job, index) * job->values[cfm_face_node(grid, job->axis, index)];
    for (int t = 0; t < grid->dim; t++)
        if (t != job->axis)
            sum += (h * h + grid->spacing[t] * grid->spacing[t]) / 12 * along_wall(job, index, t);
    return -sum / (1 + h * job->laplacian->alpha[job->axis][job->side] / 3);
}

static void find_terms(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const face *job = shared;
    const cfm_grid *grid = &job->laplacian->grid;
    for (size_t line = begin; line < end; line++) {
        int index[3];
        for (first_of_line(job, line, index); index[job->along] < grid->shape[job->along];
             index[job->along]++)
            job->terms[cfm_face_node(grid, job->axis, index)] = wall_term(job, index);
    }
}

static cfm_status check_values(cfm_work *work, const face *job, size_t count)
{
    const cfm_grid *grid = &job->laplacian->grid;
    size_t length = (size_t)grid->shape[job->along];
    for (size_t i = 0; i < count; i++) {
        if (isfinite(job->values[i]))
            continue;
        int index[3];
        double point[3];
        first_of_line(job, i / length, index);
        index[job->along] = (int)(i % length);
        cfm_grid_point(grid, index, point);
        return cfm_problem_fail_missing(work->problem,
                                        work->problem->walls[job->axis][job->side].value, point,
                                        "a node of the wall", work->error);
    }
    return CFM_OK;
}

static cfm_status build_face(cfm_work *work, face job, cfm_walls *walls)
{
    const cfm_grid *grid = &job.laplacian->grid;
    job.along = job.axis == grid->dim - 1 ? grid->dim - 2 : grid->dim - 1;
    job.across = 3 - job.axis - job.along;
    size_t lines = (size_t)grid->shape[job.across];
    size_t count = lines * (size_t)grid->shape[job.along];
    const cfm_wall *wall = &work->problem->walls[job.axis][job.side];
    bool has_terms = cfm_wall_takes_flux(wall->kind);
    job.values = walls->values[job.axis][job.side] = cfm_allocate(count, sizeof(double));
    if (has_terms)
        job.terms = walls->terms[job.axis][job.side] = cfm_allocate_zeros(count, sizeof(double));
    if (!job.values || (has_terms && !job.terms))
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, lines, 32, read_lines, &job);
    cfm_status status = check_values(work, &job, count);
    if (!status && has_terms && !cfm_field_is_zero(wall->value))
        cfm_pool_run(work->pool, lines, 8, find_terms, &job);
    return status;
}

cfm_status cfm_walls_build(cfm_work *work, const cfm_stencils *stencils, cfm_walls *walls)
{
    const cfm_laplacian *laplacian = &stencils->laplacian;
    *walls = (cfm_walls){0};
    cfm_status status = CFM_OK;
    for (int number = 0; number < 2 * laplacian->grid.dim && !status; number++)
        if (!laplacian->grid.periodic[number / 2])
            status = build_face(work,
                                (face){work->problem, stencils->atlas, stencils->media, laplacian,
                                       .axis = number / 2, .side = number % 2},
                                walls);
    return status;
}

double cfm_wall_source_weight(const cfm_laplacian *laplacian, int axis, int side, int count,
                              int depth)
{
    static const double slope[CFM_WALL_DEPTH + 1][CFM_WALL_DEPTH] = {
        [2] = {-1, 1}, [3] = {-1.5, 2, -0.5}, [4] = {-11.0 / 6, 3, -1.5, 1.0 / 3}};
    double h_alpha = laplacian->grid.spacing[axis] * laplacian->alpha[axis][side];
    return (slope[count][depth] - (depth ? 0 : h_alpha)) / (3 + h_alpha);
}

void cfm_walls_release(cfm_walls *walls)
{
    for (int number = 0; number < 6; number++) {
        free(walls->values[number / 2][number % 2]);
        free(walls->terms[number / 2][number % 2]);
    }
}

/* Adds a face's terms, or else copies its values, to `count` nodes from `index` along the line. */
CFM_INLINE void apply_face(const cfm_walls *walls, const cfm_grid *grid, int axis,
                           const int index[3], bool adding, int count, double *out)
{
    int side = cfm_wall_side(grid, axis, index);
    if (side < 0 || adding != (walls->terms[axis][side] != NULL))
        return;
    size_t first = cfm_face_node(grid, axis, index);
    for (int j = 0; j < count; j++)
        out[j] = adding ? out[j] + walls->terms[axis][side][first + (size_t)j]
                        : walls->values[axis][side][first + (size_t)j];
}

void cfm_walls_apply(const cfm_walls *walls, const cfm_grid *grid, size_t line, double *out)
{
    int last = grid->dim - 1;
    int length = grid->shape[last];
    int index[3];
    cfm_grid_line_index(grid, line, 0, index);
    bool on_wall =
        cfm_wall_side(grid, 0, index) >= 0 || (last == 2 && cfm_wall_side(grid, 1, index) >= 0);
    for (int adding = 1; adding >= 0; adding--) {
        for (int axis = 0; axis < last && on_wall; axis++)
            apply_face(walls, grid, axis, index, adding, length, out);
        for (index[last] = length - 1; index[last] >= 0; index[last] -= length - 1)
            apply_face(walls, grid, last, index, adding, 1, out + index[last]);
        index[last] = 0;
    }
}
