#include "core/schemes/simplex/mesh/edges.h"

/* Of an edge. Far below the snap distance, so that two level sets that share a surface agree. */
#define ZERO_TOLERANCE 1e-10

/* The normals on the two sides of a film make a cosine this near to -1. A wedge of over 37 degrees
 * is a corner, and a vertex in its tip would only slow the linear solver. */
#define ALIGNED 0.8

/* A mean slope this far below those of both ends, in their own terms, shows a rise and a fall. */
#define WAVY 0.25

/* Of what is left of an interval: how far past a film's near side its inside is looked for. */
#define OVERSHOOT 0.03

/* Bisection alone, at every third step, reaches the tolerance in this many. */
enum { MOST_ZERO_STEPS = 105, MOST_FILM_STEPS = 40 };

typedef struct {
    const cfm_contour *contour;
    const uint32_t *vertices;
    cfm_edge *edges;
} search;

static double least_spacing(const cfm_grid *grid)
{
    return cfm_min(cfm_min(grid->spacing[0], grid->spacing[1]), grid->spacing[grid->dim - 1]);
}

static void read_levels(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const search *job = shared;
    const cfm_mesh *mesh = job->contour->mesh;
    cfm_points points;
    cfm_values smooth;
    double values[CFM_BATCH];
    points.count = 0;
    for (size_t i = begin; i < end; i++)
        cfm_lattice_push(mesh->grid, cfm_vertex_at(mesh, job->vertices[i]), &points);
    cfm_level_set_values(job->contour->level_set, &points, values);
    cfm_level_set_evaluate(job->contour->level_set, &points, 1, &smooth);
    double snap = CFM_SNAP_DISTANCE * least_spacing(mesh->grid);
    for (int i = 0; i < points.count; i++) {
        double normal[3] = {smooth.gradient[0][i], smooth.gradient[1][i], smooth.gradient[2][i]};
        double slope = cfm_normalise(normal);
        cfm_vertex_level level = {values[i], .sign = values[i] > 0 ? 1 : -1};
        if (isfinite(slope)) {
            level =
                (cfm_vertex_level){values[i], {normal[0], normal[1], normal[2]}, slope, level.sign};
            level.sign = fabs(values[i]) < snap * slope ? 0 : level.sign;
        }
        job->contour->levels[job->vertices[begin + i]] = level;
    }
}

void cfm_contour_read(cfm_pool *pool, const cfm_contour *contour, const uint32_t *vertices,
                      size_t count)
{
    cfm_pool_run(pool, count, CFM_BATCH, read_levels, &(search){contour, .vertices = vertices});
}

/* An interval of an edge, with a function's values and slopes at its ends. */
typedef struct {
    cfm_edge *edge;
    double t[2], f[2], slope[2];
    double trial;
    double sign; /* the function is the level set times this */
    int last;    /* the end that moved last, or -1 */
} bracket;

/* Of a function that is not negative at the ends, and falls from both if there is a film. */
static bracket open_valley(const cfm_contour *contour, uint32_t a, uint32_t b)
{
    const cfm_vertex_level *ends[2] = {&contour->levels[a], &contour->levels[b]};
    double edge[3];
    cfm_lattice_vector(contour->mesh->grid, cfm_vertex_at(contour->mesh, a),
                       cfm_vertex_at(contour->mesh, b), edge);
    bracket valley = {.t = {0, 1}, .sign = ends[0]->sign ? ends[0]->sign : ends[1]->sign};
    for (int e = 0; e < 2; e++) {
        const float *normal = ends[e]->normal;
        valley.slope[e] =
            ends[e]->slope * cfm_dot((double[3]){normal[0], normal[1], normal[2]}, edge);
        if (valley.sign == 0)
            valley.sign = valley.slope[0] < 0 ? 1 : -1;
        valley.slope[e] *= valley.sign;
        valley.f[e] = ends[e]->sign ? valley.sign * ends[e]->value : 0;
    }
    return valley;
}

/* Aims where the tangents meet, if that is below 0, and else just past the nearer of their zeros.
 * False if neither has a zero in the interval. */
static bool aim_at_floor(bracket *valley)
{
    double width = valley->t[1] - valley->t[0];
    double reaches[2] = {valley->slope[0] < 0 ? -valley->f[0] / valley->slope[0] : INFINITY,
                         valley->slope[1] > 0 ? valley->f[1] / valley->slope[1] : INFINITY};
    int end = reaches[1] < reaches[0];
    double step = reaches[end] + OVERSHOOT * (width - reaches[end]);
    valley->trial = valley->t[end] + (end ? -step : step);
    if (reaches[0] + reaches[1] < width)
        valley->trial = valley->t[0] + (valley->f[0] - valley->f[1] + valley->slope[1] * width) /
                                           (valley->slope[1] - valley->slope[0]);
    return width > CFM_SNAP_DISTANCE && reaches[end] < (1 - OVERSHOOT) * width;
}

/* Where an edge only dips into a smooth surface, the ends' normals agree, and the mean slope lies
 * between theirs. That is left to the facets. */
bool cfm_edge_may_hide_film(const cfm_contour *contour, uint32_t a, uint32_t b)
{
    const cfm_vertex_level *m = &contour->levels[a];
    const cfm_vertex_level *n = &contour->levels[b];
    if (m->sign * n->sign < 0)
        return false;
    double cosine =
        m->normal[0] * n->normal[0] + m->normal[1] * n->normal[1] + m->normal[2] * n->normal[2];
    if (fabs(cosine) < ALIGNED)
        return false;
    bracket valley = open_valley(contour, a, b);
    double mean = valley.f[1] - valley.f[0];
    double low = cfm_min(valley.slope[0], valley.slope[1]);
    double high = cfm_max(valley.slope[0], valley.slope[1]);
    double margin = WAVY * cfm_max(high, -low);
    bool wavy = (low > 0 && mean < low - margin) || (high < 0 && mean > high + margin);
    return (cosine < 0 || wavy) && aim_at_floor(&valley);
}

static void read_trials(const cfm_contour *contour, const bracket *brackets, int count,
                        cfm_points *points, double *values)
{
    points->count = 0;
    for (int i = 0; i < count; i++) {
        double at[3];
        cfm_edge_point(contour->mesh, brackets[i].edge, brackets[i].trial, at);
        cfm_lattice_push(contour->mesh->grid, at, points);
    }
    cfm_level_set_values(contour->level_set, points, values);
}

/* Returns whether the search goes on. */
static bool descend(const cfm_mesh *mesh, bracket *valley, double value, const double gradient[3])
{
    cfm_edge *edge = valley->edge;
    double steepest = cfm_max(-valley->slope[0], valley->slope[1]);
    double depth = CFM_SNAP_DISTANCE / cfm_edge_length(mesh, edge) * steepest;
    if (valley->sign * value < -depth) {
        edge->along = valley->trial;
        edge->found = (cfm_vertex_level){value, .sign = valley->sign > 0 ? -1 : 1};
        return false;
    }
    double along[3];
    cfm_lattice_vector(mesh->grid, cfm_vertex_at(mesh, edge->ends[0]),
                       cfm_vertex_at(mesh, edge->ends[1]), along);
    double slope = valley->sign * cfm_dot(gradient, along);
    int end = slope > 0;
    valley->t[end] = valley->trial;
    valley->f[end] = cfm_max(valley->sign * value, 0);
    valley->slope[end] = slope;
    return aim_at_floor(valley);
}

static void find_films(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const search *job = shared;
    bracket valleys[CFM_BATCH];
    int count = 0;
    for (cfm_edge *edge = job->edges + begin; edge < job->edges + end; edge++) {
        valleys[count] = open_valley(job->contour, edge->ends[0], edge->ends[1]);
        valleys[count].edge = edge;
        edge->along = NAN;
        count += aim_at_floor(&valleys[count]);
    }
    for (int step = 0; step < MOST_FILM_STEPS && count; step++) {
        cfm_points points;
        cfm_values smooth;
        double values[CFM_BATCH];
        read_trials(job->contour, valleys, count, &points, values);
        cfm_level_set_evaluate(job->contour->level_set, &points, 1, &smooth);
        count = 0;
        for (int i = 0; i < points.count; i++) {
            double gradient[3] = {smooth.gradient[0][i], smooth.gradient[1][i],
                                  smooth.gradient[2][i]};
            if (descend(job->contour->mesh, &valleys[i], values[i], gradient))
                valleys[count++] = valleys[i];
        }
    }
}

void cfm_edges_find_films(cfm_pool *pool, const cfm_contour *contour, cfm_edge *edges, size_t count)
{
    cfm_pool_run(pool, count, CFM_BATCH, find_films, &(search){contour, .edges = edges});
}

static void aim_at_zero(bracket *around, bool bisect)
{
    double share = around->f[0] / (around->f[0] - around->f[1]);
    share = !bisect && share > 0 && share < 1 ? share : 0.5;
    around->trial = around->t[0] + share * (around->t[1] - around->t[0]);
}

/* False position, with Anderson and Bjorck's damping of an end that stays. Returns whether the
 * search goes on. */
static bool narrow(const cfm_contour *contour, bracket *around, double value, bool bisect)
{
    const cfm_vertex_level *first = &contour->levels[around->edge->ends[0]];
    const cfm_vertex_level *second = &contour->levels[around->edge->ends[1]];
    double t = around->edge->along = around->trial;
    /* The lesser slope is 0 beside a step or a plateau, where only bisection can end the search. */
    double slope = cfm_min(fabs(value - first->value) / t, fabs(second->value - value) / (1 - t));
    if (fabs(value) < ZERO_TOLERANCE * slope)
        return false;
    int end = (value > 0) == (second->sign > 0);
    double damping = 1 - value / around->f[end];
    if (around->last == end)
        around->f[!end] *= damping > 0 ? damping : 0.5;
    around->last = end;
    around->t[end] = t;
    around->f[end] = value;
    aim_at_zero(around, bisect);
    return around->t[1] - around->t[0] > ZERO_TOLERANCE;
}

static void find_zeros(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    enum { TRUSTED_STEPS = 7 }; /* which a smooth level set never needs */
    const search *job = shared;
    const cfm_vertex_level *levels = job->contour->levels;
    bracket brackets[CFM_BATCH];
    int count = 0;
    for (cfm_edge *edge = job->edges + begin; edge < job->edges + end; edge++) {
        brackets[count] = (bracket){
            edge, {0, 1}, {levels[edge->ends[0]].value, levels[edge->ends[1]].value}, .last = -1};
        aim_at_zero(&brackets[count++], false);
    }
    for (int step = 0; step < TRUSTED_STEPS + MOST_ZERO_STEPS && count; step++) {
        cfm_points points;
        double values[CFM_BATCH];
        read_trials(job->contour, brackets, count, &points, values);
        count = 0;
        for (int i = 0; i < points.count; i++)
            if (narrow(job->contour, &brackets[i], values[i],
                       step >= TRUSTED_STEPS && step % 3 == 0))
                brackets[count++] = brackets[i];
    }
}

void cfm_edges_find_zeros(cfm_pool *pool, const cfm_contour *contour, cfm_edge *edges, size_t count)
{
    cfm_pool_run(pool, count, CFM_BATCH, find_zeros, &(search){contour, .edges = edges});
}
