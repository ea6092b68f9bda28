/* Lines of nodes find steps, kinks and noise. In a formula, a search by interval bounds also finds
 * the peaks that lie between those lines, or between the nodes. */
#include "core/solve/roughness.h"

#include "core/geometry/projection.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* Along each axis, one line in this many is read, and at least so many. */
enum { LINE_SHARE = 64, FEWEST_LINES = 12 };

/* The search bounds one box for this many nodes, within these limits. A narrow peak has the widest
 * bounds at every size, so it is reached in about 100. */
enum { NODES_FOR_A_BOX = 512, FEWEST_BOXES = 160, MOST_BOXES = 1024 };

/* In cells: the search ends at boxes of this size. */
#define SMALLEST_BOX (1.0 / 64)

/* The last nodes of a run have little weight in the only windows that hold them. */
#define END_WEIGHT 8.0

/* On a smaller grid, waking a thread costs more than it saves. */
enum { FEWEST_SHARED_NODES = 30000 };

enum { WINDOW = 9, MOST_SUSPECTS = 8 };

typedef struct {
    double eighth, sixth, nodes, largest;
    int index[3], axis; /* of the largest */
} tally;

typedef struct {
    const cfm_roughness_task *task;
    const cfm_grid *grid;
    cfm_grid part; /* its shape is that of the box or the face */
    int first[3];  /* the part's first node */
    int degree;
    size_t lines[3];       /* that are read along each axis */
    size_t first_piece[4]; /* of each axis. Piece 0 is the search. */
    size_t grain;
    double *room;  /* for each thread, two lines with their ends repeated */
    size_t length; /* of one */
    tally *pieces;
    cfm_roughness *found; /* the search sets its `hidden` and `at` */
} survey;

static void add_tally(tally *sum, const tally *more)
{
    tally before = *sum;
    *sum = more->largest > sum->largest ? *more : *sum;
    sum->eighth = before.eighth + more->eighth;
    sum->sixth = before.sixth + more->sixth;
    sum->nodes = before.nodes + more->nodes;
}

/* A field that may jump has a right to at a surface, so the nodes on both sides are left out.
 * Returns whether the field may be used on the line. */
static bool read_gains(const survey *job, int axis, const int first[3], double *gains)
{
    const cfm_zones *zones = &job->task->geometry->zones;
    bool may_jump = cfm_field_may_jump(job->task->field);
    int index[3] = {first[0], first[1], first[2]};
    int before = cfm_zone_at(zones, index);
    bool used = false;
    for (index[axis] = 0; index[axis] < job->grid->shape[axis]; index[axis]++) {
        int zone = zones->of_line[cfm_grid_line_of(job->grid, index)]; /* spares a cache miss */
        zone = zone == CFM_MIXED_LINE ? cfm_zone_at(zones, index) : zone;
        gains[index[axis]] = job->task->gains[zone];
        if (zone != before && may_jump)
            gains[index[axis] - 1] = gains[index[axis]] = 0;
        before = zone;
        used |= job->task->gains[zone] > 0;
    }
    return used;
}

static void measure_line(const survey *job, int axis, const int first[3], double *room, tally *sum)
{
    int count = job->grid->shape[axis];
    double *v = room;
    double *gains = room + job->length;
    if (!read_gains(job, axis, first, gains)) {
        sum->nodes += count;
        return;
    }
    cfm_field_evaluate_line(job->task->field, job->grid, first, axis, count, job->degree, v);
    tally found = {.nodes = count};
    int period = count - 1;
    int stop = job->grid->periodic[axis] && period >= WINDOW ? period + WINDOW - 1 : count;
    for (int j = period; j < stop && stop > count; j++) {
        v[j] = v[j - period];
        gains[j] = gains[j] > 0 || j > period ? gains[j - period] : 0;
    }
    for (int j = 0, run = 0; j < stop; j++) {
        run = gains[j] > 0 && isfinite(v[j]) ? run + 1 : 0;
        if (run < WINDOW)
            continue;
        const double *m = v + j - WINDOW / 2;
        double pairs[4] = {m[-1] + m[1], m[-2] + m[2], m[-3] + m[3], m[-4] + m[4]};
        double eighth = gains[j] / 256 *
                        fabs(70 * m[0] - 56 * pairs[0] + 28 * pairs[1] - 8 * pairs[2] + pairs[3]);
        found.eighth += eighth;
        found.sixth += gains[j] / 64 * fabs(20 * m[0] - 15 * pairs[0] + 6 * pairs[1] - pairs[2]);
        bool at_end = stop == count && (run == WINDOW || j + 1 == stop || !(gains[j + 1] > 0));
        eighth *= at_end ? END_WEIGHT : 1;
        if (eighth > found.largest) {
            found.largest = eighth;
            memcpy(found.index, first, sizeof found.index);
            found.index[axis] = j - WINDOW / 2;
            found.axis = axis;
        }
    }
    add_tally(sum, &found);
}

/* Lines are spread by the golden ratio, unless all are read. */
static void measure_lines(const survey *job, int axis, size_t begin, double *room, tally *sum)
{
    cfm_grid ends = job->part;
    ends.shape[axis] = 1;
    size_t all = cfm_grid_nodes(&ends);
    size_t lines = job->lines[axis];
    for (size_t n = begin; n < begin + job->grain && n < lines; n++) {
        int first[3];
        double within = fmod((double)(n + 1) * (sqrt(5) - 1) / 2, 1);
        size_t line =
            lines == all ? n : (size_t)(((double)n + within) / (double)lines * (double)all);
        cfm_grid_index(&ends, line, first);
        for (int k = 0; k < 3; k++)
            first[k] += job->first[k];
        measure_line(job, axis, first, room, sum);
    }
}

/* Samples have no bounds to search by, and are cheap to read along their last axis. */
static size_t count_lines(const survey *job, int axis)
{
    if (job->task->surface || job->part.shape[axis] == 1)
        return 0;
    size_t all = cfm_grid_nodes(&job->part) / (size_t)job->part.shape[axis];
    bool every = cfm_field_get_traits(job->task->field)->sampled &&
                 (job->task->face != CFM_WHOLE_BOX || axis == job->grid->dim - 1) &&
                 cfm_field_on_nodes(job->task->field, job->grid);
    size_t some = all / LINE_SHARE + FEWEST_LINES;
    return every || some > all ? all : some;
}

typedef struct {
    cfm_extent box;
    double priority; /* the spread of its bounds, or 0 if it is too small to matter */
} candidate;

static int longest_axis(const survey *job, const cfm_extent *box, double *cells)
{
    int axis = 0;
    *cells = 0;
    for (int k = 0; k < job->grid->dim; k++)
        if ((box->max[k] - box->min[k]) / job->grid->spacing[k] > *cells) {
            *cells = (box->max[k] - box->min[k]) / job->grid->spacing[k];
            axis = k;
        }
    return axis;
}

static double gain_at(const survey *job, const cfm_extent *box, double middle[3])
{
    for (int k = 0; k < 3; k++)
        middle[k] = (box->min[k] + box->max[k]) / 2;
    return job->task->surface ? 1
                              : job->task->gains[cfm_geometry_zone_of(job->task->geometry, middle)];
}

/* A box that is larger than a cell may hold any zone. */
static candidate rate(const survey *job, const cfm_extent *box, double largest_gain)
{
    const cfm_level_set *surface = job->task->surface;
    double range[2] = {0};
    double cells = 0;
    double middle[3];
    int axis = longest_axis(job, box, &cells);
    double width = box->max[axis] - box->min[axis];
    double gain = cells > 1 ? largest_gain : gain_at(job, box, middle);
    bool worth = cells > SMALLEST_BOX && gain > 0 &&
                 (!surface || cfm_level_set_sides(surface, box) == CFM_SIGN_MIXED) &&
                 cfm_field_bound(job->task->field, box, range);
    double spread = worth ? gain * (range[1] - range[0]) : 0;
    return (candidate){*box, spread * width * width > job->task->negligible ? spread : 0};
}

/* How far a value is from the middle of some others, beyond `ranges` times their range. */
static double beyond_range(double value, const double *others, int count, double ranges)
{
    double low = INFINITY;
    double high = -INFINITY;
    for (int i = 0; i < count; i++) {
        low = fmin(low, others[i]);
        high = fmax(high, others[i]);
    }
    return isfinite(value) ? fabs(value - (low + high) / 2) - ranges * (high - low) : 0;
}

/* How far the field at a point lies beyond twice the range of the nodes around it. */
static double excess_at(const survey *job, const double point[3])
{
    cfm_points points = {.count = 1 + (1 << 2 * job->grid->dim)};
    cfm_values values;
    for (int i = 0; i < points.count; i++)
        for (int k = 0; k < 3; k++) {
            bool along = i > 0 && job->part.shape[k] > 1;
            int cell =
                along ? cfm_floor((point[k] - job->grid->min[k]) / job->grid->spacing[k]) : 0;
            int node = cfm_clamp(cell - 1 + (along ? (i - 1) >> 2 * k & 3 : 0), 0,
                                 job->grid->shape[k] - 1);
            points.x[k][i] = along ? cfm_grid_coordinate(job->grid, k, node) : point[k];
        }
    cfm_field_evaluate(job->task->field, &points, job->degree, 0, &values);
    return beyond_range(values.value[0], values.value + 1, points.count - 1, 1);
}

/* Moves a point to the surface, and sets the field there beside its values half a cell and a cell
 * away along each tangent. A step or a kink lies within twice their range of their middle. */
static double excess_on_surface(const survey *job, double point[3])
{
    static const double steps[] = {-1, -0.5, 0.5, 1};
    enum { STEPS = sizeof steps / sizeof *steps };
    double cell = cfm_grid_largest_spacing(job->grid);
    cfm_projection on = {{point[0], point[1], point[2]}, .direction = {1, 1, job->grid->dim == 3}};
    cfm_project(&(cfm_search){job->grid, job->task->surface, true,
                              SMALLEST_BOX * SMALLEST_BOX * cell, 2 * cell},
                &on, 1);
    if (!on.found)
        return 0;
    memcpy(point, on.x, sizeof on.x);
    double tangents[2][3];
    cfm_tangents(job->grid->dim, on.normal, tangents);
    cfm_points points = {.count = 1 + STEPS * (job->grid->dim - 1)};
    cfm_values values;
    for (int i = 0; i < points.count; i++)
        for (int k = 0; k < 3; k++) {
            double away = i ? steps[(i - 1) % STEPS] * tangents[(i - 1) / STEPS][k] : 0;
            points.x[k][i] = on.x[k] + cell * away;
            points.normal[k][i] = on.normal[k];
        }
    cfm_field_evaluate(job->task->field, &points, job->degree, 0, &values);
    double excess = 0;
    for (int first = 1; first < points.count; first += STEPS)
        excess = fmax(excess, beyond_range(values.value[0], values.value + first, STEPS, 2));
    return excess;
}

static void examine(const survey *job, const cfm_extent *box, double width, bool along_lines,
                    double *room, tally *sum)
{
    cfm_roughness *found = job->found;
    double middle[3];
    double hidden = gain_at(job, box, middle);
    hidden *= (job->task->surface ? excess_on_surface(job, middle) : excess_at(job, middle)) *
              width * width;
    if (hidden > found->hidden) {
        found->hidden = hidden;
        memcpy(found->at, middle, sizeof middle);
    }
    for (int axis = 0; axis < job->grid->dim && along_lines && !job->task->surface; axis++) {
        int first[3];
        tally line = {0};
        for (int k = 0; k < 3; k++)
            first[k] = k == axis ? 0 : cfm_nearest_node(job->grid, k, middle[k]);
        if (job->part.shape[axis] > 1)
            measure_line(job, axis, first, room, &line);
        line.eighth = line.sixth = line.nodes = 0; /* it was not chosen at random */
        add_tally(sum, &line);
    }
}

/* Halves the box of highest priority, again and again. */
static void search(const survey *job, double *room, tally *sum)
{
    candidate queue[MOST_BOXES / 2];
    const cfm_zones *zones = &job->task->geometry->zones;
    double gain = job->task->surface != NULL;
    for (size_t z = 0; z < zones->count && !job->task->surface; z++)
        gain = fmax(gain, job->task->gains[z]);
    cfm_extent whole;
    int last[3];
    for (int k = 0; k < 3; k++)
        last[k] = job->first[k] + job->part.shape[k] - 1;
    cfm_grid_point(job->grid, job->first, whole.min);
    cfm_grid_point(job->grid, last, whole.max);
    queue[0] = rate(job, &whole, gain);
    double nodes = job->task->surface ? 0 : (double)cfm_grid_nodes(&job->part);
    int budget = (int)fmin(nodes / NODES_FOR_A_BOX + FEWEST_BOXES, MOST_BOXES);
    for (int count = 1, suspects = 0; 2 * count < budget; count++) {
        candidate *best = queue;
        for (candidate *other = queue + 1; other < queue + count; other++)
            best = other->priority > best->priority ? other : best;
        if (!(best->priority > 0))
            return;
        double cells = 0;
        cfm_extent halves[2] = {best->box, best->box};
        int axis = longest_axis(job, &best->box, &cells);
        double width = best->box.max[axis] - best->box.min[axis];
        if (cells <= 2)
            examine(job, &best->box, width, cells > 1 && suspects++ < MOST_SUSPECTS, room, sum);
        halves[0].max[axis] = halves[1].min[axis] = best->box.min[axis] + width / 2;
        *best = rate(job, &halves[0], gain);
        queue[count] = rate(job, &halves[1], gain);
    }
}

static void measure_pieces(void *shared, size_t begin, size_t end, int thread)
{
    const survey *job = shared;
    double *room = job->room + 2 * job->length * (size_t)thread;
    for (size_t piece = begin; piece < end; piece++) {
        int axis = (piece >= job->first_piece[1]) + (piece >= job->first_piece[2]);
        tally sum = {0};
        if (piece == 0)
            search(job, room, &sum);
        else
            measure_lines(job, axis, (piece - job->first_piece[axis]) * job->grain, room, &sum);
        job->pieces[piece] = sum;
    }
}

static tally add_pieces(const survey *job, cfm_roughness *found)
{
    tally all = {0};
    for (int axis = 0; axis < 3; axis++) {
        tally along = {0};
        for (size_t p = job->first_piece[axis]; p < job->first_piece[axis + 1]; p++)
            add_tally(&along, &job->pieces[p]);
        found->mean += along.nodes > 0 ? along.eighth / along.nodes : 0;
        found->sixth += along.nodes > 0 ? along.sixth / along.nodes : 0;
        add_tally(&all, &along);
    }
    add_tally(&all, &job->pieces[0]);
    return all;
}

static void conclude(const survey *job, const tally *sum, cfm_roughness *found)
{
    double cell = cfm_grid_largest_spacing(job->grid);
    int index[3];
    found->largest = sum->largest;
    if (found->hidden > sum->largest * cell * cell)
        return;
    int along = sum->index[sum->axis];
    if (job->grid->periodic[sum->axis] && abs(along - (job->grid->shape[sum->axis] - 1)) <= 1)
        found->seam = sum->axis;
    cfm_grid_locate(job->grid, sum->index, index);
    cfm_grid_point(job->grid, index, found->at);
}

cfm_status cfm_roughness_measure(cfm_work *work, const cfm_roughness_task *task,
                                 cfm_roughness *found)
{
    const cfm_grid *grid = &task->geometry->zones.grid;
    survey job = {task,
                  grid,
                  *grid,
                  .degree = cfm_problem_degree(work->problem),
                  .first_piece = {1},
                  cfm_grid_line_grain(grid),
                  .found = found};
    *found = (cfm_roughness){.seam = -1};
    if (task->face != CFM_WHOLE_BOX) {
        job.part.shape[task->face / 2] = 1;
        job.first[task->face / 2] = task->face % 2 ? grid->shape[task->face / 2] - 1 : 0;
    }
    job.length = (size_t)fmax(fmax(grid->shape[0], grid->shape[1]), grid->shape[2]) + WINDOW;
    job.room = cfm_allocate(2 * job.length * (size_t)cfm_pool_threads(work->pool), sizeof(double));
    for (int axis = 0; axis < 3; axis++) {
        job.lines[axis] = count_lines(&job, axis);
        job.first_piece[axis + 1] =
            job.first_piece[axis] + cfm_pool_pieces(job.lines[axis], job.grain);
    }
    job.pieces = cfm_allocate(job.first_piece[3], sizeof *job.pieces);
    bool whole = job.room && job.pieces;
    if (whole) {
        bool little = cfm_grid_nodes(grid) < FEWEST_SHARED_NODES;
        cfm_pool_run(work->pool, job.first_piece[3], little ? job.first_piece[3] : 1,
                     measure_pieces, &job);
        tally all = add_pieces(&job, found);
        conclude(&job, &all, found);
    }
    free(job.room);
    free(job.pieces);
    return whole ? CFM_OK : cfm_fail_memory(work->error);
}
