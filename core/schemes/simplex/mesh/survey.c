/* Pairs of feet show how a surface bends, and how near another comes. On a circle a chord is normal
 * to the mean of its ends' normals, and misses by its length times their difference over 8. Any
 * part of a chord along that mean lies between two sheets. */
#include "core/schemes/simplex/mesh/survey.h"

/* Normals that differ by less than this, about in radians, leave a surface to the grid. */
#define GENTLE_TURN(dim) ((dim) == 2 ? 0.3 : 0.55)

/* How far facets may miss a surface: beside a cell where it turns, and beside a gap. At a corner
 * the first gives 8 halvings in 2-D, which cost little, and 2 in 3-D, where each doubles the cost.
 */
#define BEND_TOLERANCE(dim) ((dim) == 2 ? 1e-3 : 6e-2)
#define GAP_TOLERANCE(dim) ((dim) == 2 ? 1e-3 : 2.5e-2)

/* Surfaces face each other across a gap if the cosine of their normals is this near to 1 or -1. The
 * few feet around a speck are seldom so well aligned. */
#define FACING 0.9
#define OPPOSITE 0.7

/* A film thinner than its facets' sag is too thick by about this times the turn of its normal. */
#define FILM_BIAS 0.3

/* In cells. Nearer surfaces are one, as they are for the cuts. */
#define NARROWEST_GAP 1e-6

/* Beside the box: feet that lie further apart along their normal are on different sheets. */
#define LEAST_OFFSET (4 * CFM_LAST_STEP)

/* A speck or wire that is missed is lost altogether, so it comes before all else. */
#define SPECK_NEED 1e6

typedef struct {
    const cfm_mesh *mesh;
    cfm_box *boxes;
} surveying;

typedef struct {
    double side, narrowest; /* the box's, and of a gap, in the job's units */
    double sag, turn; /* the most that a chord misses a surface by, and that normals differ by */
    double gaps[2];   /* the least and the greatest */
    double speck;     /* the width of something that is thin in two directions, or 0 */
    double thin[3];   /* the first of those */
    int interface;
} findings;

typedef struct {
    double cosine;
    double mean[3];        /* of the normals, once they point the same way */
    double length, offset; /* of the chord, and of its part along that */
    double rises[2];       /* its parts along each normal */
} pairing;

static pairing pair_feet(const cfm_foot *a, const cfm_foot *b)
{
    double cosine = cfm_dot(a->normal, b->normal);
    double way = cosine < 0 ? -1 : 1;
    double shrink = 1 / sqrt(2 + 2 * fabs(cosine));
    double chord[3] = {b->x[0] - a->x[0], b->x[1] - a->x[1], b->x[2] - a->x[2]};
    pairing pair = {cosine,
                    {(a->normal[0] + way * b->normal[0]) * shrink,
                     (a->normal[1] + way * b->normal[1]) * shrink,
                     (a->normal[2] + way * b->normal[2]) * shrink},
                    .length = sqrt(cfm_dot(chord, chord))};
    pair.rises[0] = cfm_dot(chord, a->normal);
    pair.rises[1] = cfm_dot(chord, b->normal);
    pair.offset = fabs(cfm_dot(chord, pair.mean));
    return pair;
}

static bool face_each_other(const cfm_foot *a, const cfm_foot *b)
{
    double cosine = cfm_dot(a->normal, b->normal);
    return cosine < -FACING || (a->interface != b->interface && cosine > FACING);
}

static void note_gap(findings *seen, double gap)
{
    if (gap < seen->narrowest)
        return;
    seen->gaps[0] = cfm_min(seen->gaps[0], gap);
    seen->gaps[1] = cfm_max(seen->gaps[1], gap);
}

static void note_opposite_sides(findings *seen, const pairing *pair)
{
    if (cfm_dot(seen->thin, seen->thin) == 0)
        for (int k = 0; k < 3; k++)
            seen->thin[k] = pair->mean[k];
    else if (fabs(cfm_dot(seen->thin, pair->mean)) < OPPOSITE)
        seen->speck = cfm_max(pair->offset, seen->narrowest);
}

static void compare_feet(const cfm_foot *a, const cfm_foot *b, findings *seen)
{
    pairing pair = pair_feet(a, b);
    bool same = a->interface == b->interface;
    if (same && pair.cosine < -OPPOSITE)
        note_opposite_sides(seen, &pair);
    if (face_each_other(a, b)) {
        note_gap(seen, pair.offset);
        return;
    }
    double turn = sqrt(cfm_max(2 - 2 * (same ? pair.cosine : fabs(pair.cosine)), 0));
    bool stacked = pair.offset > turn * pair.length + LEAST_OFFSET * seen->side;
    double way = same || pair.cosine > 0 ? 1 : -1;
    double sag = stacked ? seen->side : fabs(pair.rises[1] * way - pair.rises[0]) / 8;
    seen->turn = cfm_max(stacked ? 2 : turn, seen->turn);
    seen->interface = sag > seen->sag ? b->interface : seen->interface;
    seen->sag = cfm_max(sag, seen->sag);
}

/* A wall is like a surface's mirror image. */
static void compare_with_walls(const cfm_grid *grid, const cfm_flaw *box, const cfm_foot *own,
                               findings *seen)
{
    for (int k = 0; k < grid->dim; k++) {
        double at = box->at[k] + own->x[k] / grid->spacing[k];
        double cells = 2 * cfm_min(at, grid->shape[k] - 1 - at);
        if (!grid->periodic[k] && cells < CFM_SIGHT * box->size && fabs(own->normal[k]) > FACING)
            note_gap(seen, cells * grid->spacing[k]);
    }
}

static findings examine(const cfm_grid *grid, const cfm_flaw *box, const cfm_feet *feet)
{
    double spacing = cfm_grid_largest_spacing(grid);
    findings seen = {box->size * spacing, NARROWEST_GAP * spacing, .gaps = {INFINITY, 0},
                     .interface = feet->items[0].interface};
    for (const cfm_foot *a = feet->items; a < feet->items + feet->own; a++) {
        compare_with_walls(grid, box, a, &seen);
        for (const cfm_foot *b = feet->items; b < a; b++)
            compare_feet(b, a, &seen);
        for (const cfm_foot *b = feet->items + feet->own; b < feet->items + feet->count; b++)
            if (face_each_other(a, b))
                note_gap(&seen, pair_feet(a, b).offset);
    }
    return seen;
}

static void judge(const cfm_grid *grid, const cfm_feet *feet, cfm_box *box)
{
    findings seen = examine(grid, &box->flaw, feet);
    box->flaw.interface = seen.interface;
    /* A peak too narrow for Newton's method is followed until that works all over the box. */
    box->hidden = feet->lost && (box->hidden || !feet->sides[0] || !feet->sides[1]);
    if (seen.speck > 0 || box->hidden) {
        double width = seen.speck > 0 ? seen.speck : seen.side / 2;
        bool saddle = feet->sides[0] > 1 && feet->sides[1] > 1 && width < LEAST_OFFSET * seen.side;
        box->scale = saddle ? box->scale : cfm_min(box->scale, width / 2);
        box->flaw.kind = saddle ? CFM_FLAW_PINCH : CFM_FLAW_SPECK;
        box->flaw.miss = seen.side / width;
        box->need = SPECK_NEED;
        return;
    }
    /* Both sides of a film of even width are missed alike, which leaves the width nearly right. */
    double uneven = cfm_min(seen.sag, cfm_max(seen.gaps[1] - seen.gaps[0], 0)) / seen.gaps[0];
    uneven = cfm_max(FILM_BIAS * cfm_min(seen.turn, GENTLE_TURN(grid->dim)) *
                         cfm_min(seen.sag / seen.gaps[0], 1),
                     uneven);
    double bent = seen.turn > GENTLE_TURN(grid->dim) ? seen.sag / box->scale : 0;
    double gap_need = uneven / GAP_TOLERANCE(grid->dim);
    double bend_need = bent / BEND_TOLERANCE(grid->dim);
    box->flaw.kind = gap_need > bend_need ? CFM_FLAW_GAP : CFM_FLAW_BEND;
    box->flaw.miss = gap_need > bend_need ? uneven : bent * box->scale / seen.side;
    box->need = cfm_min(cfm_max(gap_need, bend_need), SPECK_NEED / 2);
}

static void survey_piece(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const surveying *job = shared;
    cfm_feet feet[CFM_BOXES_AT_ONCE];
    cfm_find_feet(job->mesh, job->boxes + begin, (int)(end - begin), feet);
    for (size_t b = begin; b < end; b++)
        if (feet[b - begin].own)
            judge(job->mesh->grid, &feet[b - begin], &job->boxes[b]);
}

void cfm_survey_boxes(cfm_pool *pool, const cfm_mesh *mesh, cfm_box *boxes, size_t count)
{
    cfm_pool_run(pool, count, CFM_BOXES_AT_ONCE, survey_piece, &(surveying){mesh, boxes});
}
