#include "core/schemes/simplex/mesh/feet.h"

/* In sides of the box: how far outside it the search starts, and a foot is still its own. */
#define SEED_MARGIN 0.17
#define FOOT_MARGIN 0.23

/* In sides of the box, summed over the axes: no surface in it is so far from a seed. */
#define LOST 5.0

/* Where a level set is quadratic, this many steps reach a speck a fiftieth of the box across. */
enum { MOST_STEPS = 8 };

/* The seeds on each side of a surface, out to CFM_SIGHT. */
enum { LOOKOUTS = 3 };

typedef struct {
    double at[3];
    int box;
    bool started;
} seed;

typedef struct {
    const cfm_mesh *mesh;
    const cfm_box *boxes;
    cfm_feet *feet;
    double reach; /* of a foot from the centre of its box, in sides */
    seed seeds[CFM_BATCH];
    uint32_t interfaces[CFM_BATCH];
    int count;
} sowing;

static double reach_from_centre(const cfm_flaw *box, const double at[3])
{
    double reach = 0;
    for (int k = 0; k < 3; k++)
        reach = cfm_max(fabs(at[k] - box->at[k]), reach);
    return reach / box->size;
}

/* Returns whether the seed has further to go. */
static bool take_step(const sowing *job, const cfm_values *values, int slot, int interface,
                      seed *moving)
{
    const cfm_grid *grid = job->mesh->grid;
    const cfm_flaw *box = &job->boxes[moving->box].flaw;
    cfm_foot foot = {
        .normal = {values->gradient[0][slot], values->gradient[1][slot], values->gradient[2][slot]},
        .interface = interface};
    double distance = values->value[slot] / cfm_normalise(foot.normal);
    double length = 0;
    for (int k = 0; k < grid->dim; k++) {
        double step = distance * foot.normal[k] / grid->spacing[k];
        moving->at[k] -= step;
        length += fabs(step);
    }
    cfm_feet *feet = &job->feet[moving->box];
    double reach = reach_from_centre(box, moving->at);
    if (!feet->own && !moving->started) {
        feet->sides[values->value[slot] <= 0]++;
        feet->lost += !(length < LOST * box->size);
    }
    moving->started = true;
    if (length > CFM_LAST_STEP * box->size)
        return reach < job->reach + 0.5;

    cfm_lattice_vector(grid, box->at, moving->at, foot.x);
    if (isfinite(length) && reach < job->reach && feet->count < CFM_MOST_FEET)
        feet->items[feet->count++] = foot;
    return false;
}

static void follow(const sowing *job, int interface, seed *seeds, int count)
{
    const cfm_grid *grid = job->mesh->grid;
    cfm_points points;
    cfm_values values;
    for (int step = 0; step < MOST_STEPS && count; step++) {
        points.count = 0;
        for (int i = 0; i < count; i++) {
            for (int k = 0; k < grid->dim; k++)
                if (!grid->periodic[k])
                    seeds[i].at[k] = cfm_min(cfm_max(seeds[i].at[k], 0), grid->shape[k] - 1);
            cfm_lattice_push(grid, seeds[i].at, &points);
        }
        cfm_level_set_evaluate(job->mesh->geometry->level_sets[interface], &points, 1, &values);
        count = 0;
        for (int i = 0; i < points.count; i++)
            if (take_step(job, &values, i, interface, &seeds[i]))
                seeds[count++] = seeds[i];
    }
}

static void follow_all(sowing *job)
{
    uint32_t interface = 0;
    int members[CFM_BATCH];
    for (int taken; (taken = cfm_take_group(job->interfaces, job->count, &interface, members));) {
        seed seeds[CFM_BATCH];
        for (int i = 0; i < taken; i++)
            seeds[i] = job->seeds[members[i]];
        follow(job, (int)interface, seeds, taken);
    }
    job->count = 0;
}

static void sow(sowing *job, int interface, const seed *added)
{
    if (job->count == CFM_BATCH)
        follow_all(job);
    job->seeds[job->count] = *added;
    job->interfaces[job->count++] = (uint32_t)interface;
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

/* At the corners and the centre. Returns the sum of the interfaces' bits. */
static uint64_t sow_within(sowing *job, int number)
{
    const cfm_grid *grid = job->mesh->grid;
    const cfm_touches *touches = &job->mesh->touches;
    const cfm_box *box = &job->boxes[number];
    uint64_t sought = 0;
    for (uint32_t t = touches->first[box->cell]; t < touches->first[box->cell + 1]; t++) {
        if (!may_touch(job->mesh, touches->interfaces[t], &box->flaw))
            continue;
        sought |= 1ULL << touches->interfaces[t] % 64;
        for (int c = 0; c <= cfm_corner_count(grid); c++) {
            seed start = {.box = number};
            for (int k = 0; k < grid->dim; k++) {
                double way = c == cfm_corner_count(grid) ? 0 : c >> k & 1 ? 1 : -1;
                start.at[k] = box->flaw.at[k] + way * (0.5 + SEED_MARGIN) * box->flaw.size;
            }
            sow(job, touches->interfaces[t], &start);
        }
    }
    return sought;
}

/* Along the normal of the foot that was found last, wherever some interface touches the cell. */
static void sow_ahead(sowing *job, int number)
{
    const cfm_grid *grid = job->mesh->grid;
    const cfm_touches *touches = &job->mesh->touches;
    const cfm_flaw *box = &job->boxes[number].flaw;
    const cfm_foot *foot = &job->feet[number].items[job->feet[number].own - 1];
    double direction[3] = {0};
    for (int k = 0; k < grid->dim; k++)
        direction[k] = foot->normal[k] / grid->spacing[k];
    cfm_normalise(direction);
    for (int step = -LOOKOUTS; step <= LOOKOUTS; step++) {
        seed start = {.box = number};
        int cell[3] = {0};
        bool within = step != 0;
        for (int k = 0; k < grid->dim; k++) {
            start.at[k] = box->at[k] + foot->x[k] / grid->spacing[k] +
                          CFM_SIGHT * step / LOOKOUTS * box->size * direction[k];
            cell[k] = cfm_grid_wrap(grid, k, cfm_floor(start.at[k]));
            within = within && cell[k] >= 0 && cell[k] < grid->shape[k];
        }
        uint32_t rank =
            within ? cfm_subset_rank(&touches->cells, cfm_grid_node(grid, cell)) : CFM_NONE;
        if (rank == CFM_NONE)
            continue;
        for (uint32_t t = touches->first[rank]; t < touches->first[rank + 1]; t++)
            sow(job, touches->interfaces[t], &start);
    }
}

void cfm_find_feet(const cfm_mesh *mesh, cfm_box *boxes, int count, cfm_feet *feet)
{
    sowing job = {mesh, boxes, feet, .reach = 0.5 + FOOT_MARGIN};
    uint64_t sought[CFM_BOXES_AT_ONCE];
    for (int b = 0; b < count; b++) {
        feet[b].count = feet[b].own = feet[b].lost = feet[b].sides[0] = feet[b].sides[1] = 0;
        sought[b] = sow_within(&job, b);
    }
    follow_all(&job);
    job.reach += CFM_SIGHT;
    for (int b = 0; b < count; b++) {
        feet[b].own = feet[b].count;
        for (int i = 0; i < feet[b].own; i++)
            sought[b] &= ~(1ULL << feet[b].items[i].interface % 64);
        boxes[b].unclear = sought[b];
        if (feet[b].own)
            sow_ahead(&job, b);
    }
    follow_all(&job);
}
