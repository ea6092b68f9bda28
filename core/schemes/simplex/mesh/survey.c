/* Newton's method carries the centre and the corners of a box to "feet" on the surfaces. Pairs of
 * feet, with their normals, then show how a surface bends and how near another comes. None of this
 * depends on how a level set varies away from its zeros. */
#include "core/schemes/simplex/mesh/survey.h"

/* In sides of the box: how far outside it the search starts, and a foot still counts. */
#define SEED_MARGIN 0.17
#define FOOT_MARGIN 0.23

/* A step this small beside the box ends the search, and leaves an error of about its square. */
#define LAST_STEP 1e-2

/* Normals that differ by less than this, about in radians, leave a surface to the grid. */
#define GENTLE_TURN(dim) ((dim) == 2 ? 0.3 : 0.55)

/* How far facets may miss a surface: beside a cell where it turns, and beside a gap. Halving costs
 * twice the vertices along a curve, but four times on a surface. */
#define BEND_TOLERANCE(dim) ((dim) == 2 ? 1e-3 : 3e-2)
#define GAP_TOLERANCE(dim) ((dim) == 2 ? 4e-3 : 2e-2)

/* Surfaces face each other if the cosine of their normals is this near to 1 or -1. */
#define FACING 0.7

/* In cells. Nearer surfaces are one, as they are for the cuts. */
#define NARROWEST_GAP 1e-6

/* A speck or wire that is missed is lost altogether, so it comes before all else. */
#define SPECK_NEED 1e6

enum { MOST_STEPS = 8, MOST_SEEDS = 9, MOST_FEET = 4 * MOST_SEEDS };
enum { BOXES_AT_ONCE = CFM_BATCH / MOST_SEEDS };

typedef struct {
    double x[3]; /* from the box's centre, in the job's units */
    double normal[3];
    int interface;
} foot;

typedef struct {
    foot items[MOST_FEET];
    int count;
} feet;

typedef struct {
    double at[3];
    int box;
} seed;

typedef struct {
    const cfm_mesh *mesh;
    cfm_box *boxes;
} surveying;

static int add_seeds(const cfm_grid *grid, const cfm_flaw *box, int number, seed *seeds)
{
    int corners = cfm_corner_count(grid);
    for (int c = 0; c <= corners; c++) {
        seeds[c] = (seed){.box = number};
        for (int k = 0; k < grid->dim; k++) {
            double way = c == corners ? 0 : c >> k & 1 ? 1 : -1;
            seeds[c].at[k] = box->at[k] + way * (0.5 + SEED_MARGIN) * box->size;
        }
    }
    return corners + 1;
}

static double reach_from_centre(const cfm_flaw *box, const double at[3])
{
    double reach = 0;
    for (int k = 0; k < 3; k++)
        reach = cfm_max(fabs(at[k] - box->at[k]), reach);
    return reach / box->size;
}

/* Moves a seed by a step, and returns the step's length in cells: NaN if there is none. */
static double take_step(const cfm_grid *grid, const cfm_values *values, int slot, seed *moving,
                        double normal[3])
{
    for (int k = 0; k < 3; k++)
        normal[k] = values->gradient[k][slot];
    double distance = values->value[slot] / cfm_normalise(normal);
    double length = 0;
    for (int k = 0; k < grid->dim; k++) {
        double step = distance * normal[k] / grid->spacing[k];
        moving->at[k] -= step;
        length += fabs(step);
    }
    return length;
}

static void keep_in_box(const cfm_grid *grid, double at[3])
{
    for (int k = 0; k < grid->dim; k++)
        at[k] = grid->periodic[k] ? at[k] : cfm_min(cfm_max(at[k], 0), grid->shape[k] - 1);
}

static void find_feet(const cfm_mesh *mesh, int interface, const cfm_box *boxes, seed *seeds,
                      int count, feet *found)
{
    const cfm_grid *grid = mesh->grid;
    cfm_points points;
    cfm_values values;
    for (int step = 0; step < MOST_STEPS && count; step++) {
        points.count = 0;
        for (int i = 0; i < count; i++) {
            keep_in_box(grid, seeds[i].at);
            cfm_lattice_push(grid, seeds[i].at, &points);
        }
        cfm_level_set_evaluate(mesh->geometry->level_sets[interface], &points, 1, &values);
        count = 0;
        for (int i = 0; i < points.count; i++) {
            seed moved = seeds[i];
            const cfm_flaw *box = &boxes[moved.box].flaw;
            feet *own = &found[moved.box];
            foot landed = {.interface = interface};
            double length = take_step(grid, &values, i, &moved, landed.normal);
            double reach = reach_from_centre(box, moved.at);
            cfm_lattice_vector(grid, box->at, moved.at, landed.x);
            if (length > LAST_STEP * box->size && reach < 1 + FOOT_MARGIN)
                seeds[count++] = moved;
            else if (isfinite(length) && reach < 0.5 + FOOT_MARGIN && own->count < MOST_FEET)
                own->items[own->count++] = landed;
        }
    }
}

typedef struct {
    double sag, turn; /* the most that a chord misses a surface by, and that normals differ by */
    double gaps[2];   /* the least and the greatest */
    double speck;     /* the width of something that is thin in two directions, or 0 */
    double thin[3];   /* the first of those */
    int interface;
} findings;

static void note_gap(findings *seen, double gap, double narrowest)
{
    if (gap < narrowest)
        return;
    seen->gaps[0] = cfm_min(seen->gaps[0], gap);
    seen->gaps[1] = cfm_max(seen->gaps[1], gap);
}

static void note_opposite_sides(findings *seen, const double across[3], double width)
{
    if (cfm_dot(seen->thin, seen->thin) == 0)
        for (int k = 0; k < 3; k++)
            seen->thin[k] = across[k];
    else if (fabs(cfm_dot(seen->thin, across)) < FACING)
        seen->speck = width;
}

/* On a circle a chord is normal to the mean of its ends' normals, and misses by its length times
 * their difference over 8. Any part of it along that mean lies between two sheets. */
static void compare_feet(const foot *a, const foot *b, double narrowest, findings *seen)
{
    double cosine = cfm_dot(a->normal, b->normal);
    bool same = a->interface == b->interface;
    double chord[3];
    double mean[3];
    for (int k = 0; k < 3; k++) {
        chord[k] = b->x[k] - a->x[k];
        mean[k] = a->normal[k] + (cosine < 0 ? -b->normal[k] : b->normal[k]);
    }
    double shrink = 1 / sqrt(cfm_dot(mean, mean));
    double length = sqrt(cfm_dot(chord, chord));
    double offset = fabs(cfm_dot(chord, mean)) * shrink;
    if (cosine < -FACING || (!same && cosine > FACING)) {
        note_gap(seen, offset, narrowest);
        if (same && offset > narrowest && offset > FACING * length)
            note_opposite_sides(
                seen, (double[3]){mean[0] * shrink, mean[1] * shrink, mean[2] * shrink}, offset);
        return;
    }
    double turn = sqrt(cfm_max(2 - 2 * (same ? cosine : fabs(cosine)), 0));
    bool stacked = offset > (turn + 4 * LAST_STEP) * length && offset > LAST_STEP * 1e4 * narrowest;
    double sag = stacked ? length / 2 : length * turn / 8;
    seen->turn = cfm_max(stacked ? 2 : turn, seen->turn);
    seen->interface = sag > seen->sag ? b->interface : seen->interface;
    seen->sag = cfm_max(sag, seen->sag);
}

/* A wall is like a surface's mirror image. */
static void compare_with_walls(const cfm_grid *grid, const cfm_flaw *box, const foot *own,
                               double narrowest, findings *seen)
{
    for (int k = 0; k < grid->dim; k++) {
        double at = box->at[k] + own->x[k] / grid->spacing[k];
        double cells = cfm_min(at, grid->shape[k] - 1 - at);
        if (!grid->periodic[k] && cells < box->size && fabs(own->normal[k]) > FACING)
            note_gap(seen, 2 * cells * grid->spacing[k], narrowest);
    }
}

static void judge(const cfm_grid *grid, const feet *found, cfm_box *box)
{
    double narrowest = NARROWEST_GAP * cfm_grid_largest_spacing(grid);
    findings seen = {.gaps = {INFINITY, 0}, .interface = found->items[0].interface};
    for (int i = 0; i < found->count; i++) {
        compare_with_walls(grid, &box->flaw, &found->items[i], narrowest, &seen);
        for (int j = 0; j < i; j++)
            compare_feet(&found->items[j], &found->items[i], narrowest, &seen);
    }
    if (seen.speck > 0)
        box->scale = cfm_min(box->scale, seen.speck);
    /* Both sides of a film of even width are missed alike, which leaves the width right. */
    double uneven = cfm_min(seen.sag, cfm_max(seen.gaps[1] - seen.gaps[0], 0)) / seen.gaps[0];
    double bent = seen.turn > GENTLE_TURN(grid->dim) ? seen.sag / box->scale : 0;
    double gap_need = uneven / GAP_TOLERANCE(grid->dim);
    double bend_need = bent / BEND_TOLERANCE(grid->dim);
    box->flaw.interface = seen.interface;
    box->flaw.kind = seen.speck > 0         ? CFM_FLAW_SPECK
                     : gap_need > bend_need ? CFM_FLAW_GAP
                                            : CFM_FLAW_BEND;
    box->flaw.miss = seen.speck > 0 ? box->flaw.size * cfm_grid_largest_spacing(grid) / seen.speck
                     : gap_need > bend_need ? uneven
                                            : bent;
    box->need = seen.speck > 0 ? SPECK_NEED : cfm_min(cfm_max(gap_need, bend_need), SPECK_NEED / 2);
}

static bool may_touch(const cfm_mesh *mesh, int interface, const cfm_flaw *box)
{
    if (box->size == 1)
        return true;
    cfm_extent extent;
    for (int k = 0; k < 3; k++) {
        extent.min[k] = cfm_lattice_coordinate(mesh->grid, k, box->at[k] - box->size / 2);
        extent.max[k] = cfm_lattice_coordinate(mesh->grid, k, box->at[k] + box->size / 2);
    }
    return cfm_level_set_sides(mesh->geometry->level_sets[interface], &extent) == CFM_SIGN_MIXED;
}

/* The least interface above `last` that touches a box's cell, or CFM_MAX_INTERFACES. */
static int next_interface(const cfm_touches *touches, const cfm_box *box, int last)
{
    int next = CFM_MAX_INTERFACES;
    for (uint32_t i = touches->first[box->cell]; i < touches->first[box->cell + 1]; i++)
        if (touches->interfaces[i] > last && touches->interfaces[i] < next)
            next = touches->interfaces[i];
    return next;
}

static void survey_interface(const cfm_mesh *mesh, int interface, cfm_box *boxes, int count,
                             feet *found)
{
    seed seeds[CFM_BATCH];
    int seed_count = 0;
    int before[BOXES_AT_ONCE];
    for (int b = 0; b < count; b++) {
        bool touched = next_interface(&mesh->touches, &boxes[b], interface - 1) == interface &&
                       may_touch(mesh, interface, &boxes[b].flaw);
        before[b] = touched ? found[b].count : -1;
        if (touched)
            seed_count += add_seeds(mesh->grid, &boxes[b].flaw, b, seeds + seed_count);
    }
    find_feet(mesh, interface, boxes, seeds, seed_count, found);
    for (int b = 0; b < count; b++)
        boxes[b].unclear = boxes[b].unclear || found[b].count == before[b];
}

static void survey_piece(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const surveying *job = shared;
    cfm_box *boxes = job->boxes + begin;
    int count = (int)(end - begin);
    feet found[BOXES_AT_ONCE];
    for (int b = 0; b < count; b++)
        found[b].count = 0;
    for (int interface = -1;;) {
        int next = CFM_MAX_INTERFACES;
        for (int b = 0; b < count; b++)
            next = cfm_clamp(next_interface(&job->mesh->touches, &boxes[b], interface), 0, next);
        if (next == CFM_MAX_INTERFACES)
            break;
        interface = next;
        survey_interface(job->mesh, interface, boxes, count, found);
    }
    for (int b = 0; b < count; b++)
        if (found[b].count)
            judge(job->mesh->grid, &found[b], &boxes[b]);
}

void cfm_survey_boxes(cfm_pool *pool, const cfm_mesh *mesh, cfm_box *boxes, size_t count)
{
    cfm_pool_run(pool, count, BOXES_AT_ONCE, survey_piece, &(surveying){mesh, boxes});
}
