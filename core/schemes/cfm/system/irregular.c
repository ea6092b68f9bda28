/* At a node with links the coefficients come from a patch's polynomials, and beyond a wall all
 * values are extrapolated from the node's own zone. */
#include "core/schemes/cfm/system/irregular.h"

#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/system/walls.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    EXTRAPOLATED = 5, /* nodes: of degree 4, as a row multiplies the error by 1/h */
    MOST_TERMS = 96   /* the stencil, with that many nodes behind each neighbour on three walls */
};

/* A sum of values at offsets from a node. */
typedef struct {
    int count;
    int offset[MOST_TERMS][3];
    double weight[MOST_TERMS];
} form;

typedef struct {
    const cfm_corrections *corrections;
    const cfm_stencils *stencils;
    cfm_irregular_rows *rows;
    double plain[CFM_NEIGHBOURS]; /* L, away from the walls */
} building;

typedef struct {
    const building *job;
    const cfm_zones *zones;
    int index[3], zone;
    size_t node;
    const cfm_link *links, *links_end;
} place;

static place place_at(const building *job, size_t line, int position)
{
    const cfm_atlas *atlas = job->stencils->atlas;
    place at = {job, .zones = &atlas->zones};
    cfm_grid_line_index(&atlas->zones.grid, line, position, at.index);
    at.node = cfm_grid_node(&atlas->zones.grid, at.index);
    at.zone = atlas->zones.of_node[at.node];
    uint32_t number = cfm_band_number(&atlas->band, &atlas->zones.grid, at.index);
    if (number != CFM_NONE) {
        at.links = atlas->patches.links + atlas->patches.first_link[number];
        at.links_end = atlas->patches.links + atlas->patches.first_link[number + 1];
    }
    return at;
}

/* SIZE_MAX beyond a wall. */
static size_t node_at(const place *at, const int offset[3])
{
    int moved[3] = {at->index[0] + offset[0], at->index[1] + offset[1], at->index[2] + offset[2]};
    return cfm_grid_locate(&at->zones->grid, moved, moved) ? cfm_grid_node(&at->zones->grid, moved)
                                                           : SIZE_MAX;
}

/* How many nodes, up to `most`, are in the place's zone from an offset on. */
static int run_from(const place *at, const int offset[3], int axis, int step, int most)
{
    int moved[3] = {offset[0], offset[1], offset[2]};
    int count = 0;
    for (; count < most; count++, moved[axis] += step) {
        size_t node = node_at(at, moved);
        if (node == SIZE_MAX || at->zones->of_node[node] != at->zone)
            break;
    }
    return count;
}

static void add_term(form *sum, const int offset[3], int axis, int steps, double weight)
{
    int *own = sum->offset[sum->count];
    memcpy(own, offset, sizeof *sum->offset);
    own[axis] += steps;
    int slot = 0;
    while (memcmp(sum->offset[slot], own, sizeof *sum->offset) != 0)
        slot++;
    if (slot == sum->count)
        sum->weight[sum->count++] = 0;
    sum->weight[slot] += weight;
}

/* Adds the value at a neighbour. One beyond a wall is extrapolated along its own line. If that is
 * in another zone, it takes the second difference of the node's line, and so calls itself on
 * neighbours that are beyond fewer walls. */
static void add_value(const place *at, const int offset[3], double weight, form *sum)
{
    int axis = 0;
    while (axis < 3 && (!offset[axis] ||
                        cfm_wall_side(&at->zones->grid, axis, at->index) != (offset[axis] > 0)))
        axis++;
    if (axis == 3) {
        add_term(sum, offset, 0, 0, weight);
        return;
    }
    int inward = -offset[axis];
    int base[3] = {offset[0], offset[1], offset[2]};
    base[axis] = 0;
    int run = run_from(at, base, axis, inward, EXTRAPOLATED);
    if (run > 2 || !(base[0] || base[1] || base[2])) {
        run = cfm_clamp(run, 2, EXTRAPOLATED);
        for (int depth = 0, binomial = run; depth < run; depth++) {
            add_term(sum, base, axis, depth * inward, weight * binomial);
            binomial = -binomial * (run - depth - 1) / (depth + 2);
        }
        return;
    }
    for (int depth = -1; depth <= 1; depth++) {
        int own[3] = {0};
        own[axis] = base[axis] = depth * inward;
        add_value(at, own, depth ? weight : -2 * weight, sum);
        if (depth >= 0)
            add_value(at, base, depth ? -weight : 2 * weight, sum);
    }
}

static void offset_of(int neighbour, int offset[3])
{
    for (int k = 0; k < 3; k++)
        offset[k] = cfm_neighbour_step(neighbour, k);
}

/* s, t and p at the neighbours. */
typedef struct {
    double s[4 * CFM_LANES], t[4 * CFM_LANES], p[4 * CFM_LANES];
} coefficients;

static void add_bends(const cfm_corrections *corrections, size_t patch, int side,
                      const cfm_cloud *cloud, double *out)
{
    int degree = corrections->terms[CFM_ROOT_TERM].degree;
    double shift[3];
    cfm_anchor_shift(corrections, patch, shift);
    double laplacian[CFM_MAX_MONOMIALS];
    cfm_polynomial_laplacian(&corrections->basis, degree,
                             cfm_patch_term(corrections, CFM_ROOT_TERM, patch, side), laplacian);
    if (degree >= 2)
        cfm_polynomial_add(&corrections->basis, degree - 2, laplacian, shift,
                           1 / (corrections->scale * corrections->scale), cloud,
                           (cfm_columns){.values = out});
}

/* At `count` neighbours from `first` on. */
static void read_polynomials(const place *at, int first, int count, coefficients *out)
{
    const cfm_corrections *corrections = at->job->corrections;
    size_t patch = corrections->atlas->patches.ghosts[at->links->ghost].patch;
    int side = cfm_zone_within(at->zones, at->zone, at->links->surface);
    cfm_cloud cloud;
    double point[3];
    cloud.count = 0;
    cfm_grid_position(&at->zones->grid, at->index, point);
    cfm_cloud_add(&cloud, corrections, patch, point);
    for (int i = count - 1; i >= 0; i--) {
        cloud.weight[i] = 1;
        for (int k = 0; k < 3; k++)
            cloud.x[k][i] = cloud.x[k][0] + cfm_neighbour_step(first + i, k) *
                                                at->zones->grid.spacing[k] / corrections->scale;
    }
    cloud.count = count;
    cfm_cloud_pad(&cloud);
    add_bends(corrections, patch, side, &cloud, out->t);
    if (count == 1)
        return;
    cfm_term_add(corrections, CFM_ROOT_TERM, patch, side, 1, &cloud, out->s);
    cfm_term_add(corrections, CFM_REACTION_TERM, patch, side,
                 1 / (corrections->scale * corrections->scale), &cloud, out->p);
}

static void read_nodes(const place *at, coefficients *out)
{
    const cfm_media *media = at->job->stencils->media;
    for (int n = 0; n < CFM_NEIGHBOURS; n++) {
        int offset[3];
        form sum;
        sum.count = 0;
        offset_of(n, offset);
        if (at->job->plain[n] != 0 || cfm_neighbour_axis(n) >= 0)
            add_value(at, offset, 1, &sum);
        for (int i = 0; i < sum.count; i++) {
            size_t node = node_at(at, sum.offset[i]);
            if (node == SIZE_MAX) /* along z in 2-D */
                continue;
            out->s[n] += sum.weight[i] * media->roots[node];
            out->t[n] += sum.weight[i] * at->job->rows->bends[node];
            out->p[n] += media->reactions ? sum.weight[i] * media->reactions[node] : 0;
        }
    }
}

static double bend_by_differences(const place *at)
{
    const cfm_grid *grid = &at->zones->grid;
    const double *s = at->job->stencils->media->roots;
    form sum;
    sum.count = 0;
    for (int k = 0; k < grid->dim; k++)
        for (int step = -1; step <= 1; step += 2) {
            int offset[3] = {0};
            offset[k] = step;
            add_value(at, offset, 1 / (grid->spacing[k] * grid->spacing[k]), &sum);
        }
    double bend = 0;
    for (int i = 0; i < sum.count; i++)
        bend += sum.weight[i] * (s[node_at(at, sum.offset[i])] - s[at->node]);
    return bend;
}

static void bend_inner_line(const cfm_grid *grid, const double *s, double *t)
{
    ptrdiff_t strides[3] = {(ptrdiff_t)grid->shape[1] * grid->shape[2], grid->shape[2], 1};
    for (int k = 0; k < grid->dim && k < 3; k++) {
        double unit = 1 / (grid->spacing[k] * grid->spacing[k]);
        for (int j = 1; j < cfm_grid_line_length(grid) - 1; j++)
            t[j] += unit * (s[j - strides[k]] - 2 * s[j] + s[j + strides[k]]);
    }
}

/* The position of the next node of a line that is in the band or at an edge, or the line's length.
 */
static int next_irregular(const cfm_atlas *atlas, size_t line, int position)
{
    int index[3];
    int last = cfm_grid_line_length(&atlas->zones.grid) - 1;
    cfm_grid_line_index(&atlas->zones.grid, line, position, index);
    if (position > last || cfm_node_is_at_edge(&atlas->zones.grid, index))
        return position;
    uint32_t item = cfm_table_seek(&atlas->band.table, line, position);
    return cfm_table_holds(&atlas->band.table, line, item, last) ? atlas->band.table.position[item]
                                                                 : last;
}

static double bend_at(const building *job, size_t line, int position)
{
    const cfm_grid *grid = &job->stencils->laplacian.grid;
    int index[3];
    cfm_grid_line_index(grid, line, position, index);
    cfm_grid_locate(grid, index, index);
    place at = place_at(job, cfm_grid_line_of(grid, index), index[grid->dim - 1]);
    coefficients own = {0};
    if (!job->stencils->media->zones[at.zone].uneven)
        return 0;
    if (at.links == at.links_end)
        return bend_by_differences(&at);
    read_polynomials(&at, CFM_SELF, 1, &own);
    return own.t[0];
}

static void find_bends(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const building *job = shared;
    const cfm_atlas *atlas = job->stencils->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    int length = cfm_grid_line_length(grid);
    for (size_t line = begin; line < end; line++) {
        int index[3];
        double *t = job->rows->bends + line * (size_t)length;
        cfm_grid_line_index(grid, line, 1, index);
        memset(t, 0, (size_t)length * sizeof *t);
        if (!cfm_node_is_at_edge(grid, index))
            bend_inner_line(grid, job->stencils->media->roots + line * (size_t)length, t);
        for (int j = 0; j < length; j = next_irregular(atlas, line, j + 1))
            t[j] = bend_at(job, line, j);
    }
}

static void list_terms(const place *at, const form *sum, cfm_list *out)
{
    const cfm_irregular_rows *rows = at->job->rows;
    uint32_t row = (uint32_t)at->node;
    double moments[3] = {0};
    for (int i = 0; i < sum->count; i++) {
        const int *offset = sum->offset[i];
        size_t node = node_at(at, offset);
        int neighbour = CFM_SELF + 9 * offset[0] + 3 * offset[1] + offset[2];
        cfm_list_append(out, &(cfm_row_term){row, (uint32_t)node, sum->weight[i]});
        for (const cfm_link *link = at->links; link != at->links_end; link++)
            if (link->neighbour == neighbour && at->zones->of_node[node] != at->zone)
                cfm_list_append(out,
                                &(cfm_row_term){row, (uint32_t)(rows->first_ghost + link->ghost),
                                                sum->weight[i]});
        for (int k = 0; k < 3; k++)
            moments[k] += sum->weight[i] * offset[k] * at->zones->grid.spacing[k];
    }
    for (size_t k = 0; k < 3; k++)
        if (at->zones->grid.periodic[k])
            cfm_list_append(out,
                            &(cfm_row_term){row, (uint32_t)(rows->first_slope + k), moments[k]});
}

static void add_row(const place *at, cfm_list *out)
{
    int dim = at->zones->grid.dim;
    double shift = cfm_zone_shift(at->job->stencils->media, at->zone);
    coefficients own = {0};
    if (at->links == at->links_end)
        read_nodes(at, &own);
    else
        read_polynomials(at, 0, CFM_NEIGHBOURS, &own);
    form sum;
    sum.count = 0;
    double s = own.s[CFM_SELF];
    double diagonal = (1 - dim / 6.0) * (shift - own.p[CFM_SELF] / s);
    for (int n = 0; n < CFM_NEIGHBOURS; n++) {
        int axis = cfm_neighbour_axis(n);
        double smoothing = axis >= 0 && axis < dim ? 1.0 / 12 : 0;
        if (n == CFM_SELF || (at->job->plain[n] == 0 && smoothing == 0))
            continue;
        int offset[3];
        double difference = (at->job->plain[n] * (own.s[n] - s) - smoothing * own.t[n]) / s;
        offset_of(n, offset);
        add_value(at, offset, difference + smoothing * (shift - own.p[n] / s), &sum);
        diagonal -= difference;
    }
    add_term(&sum, (int[3]){0}, 0, 0, diagonal);
    list_terms(at, &sum, out);
}

static void add_wall_terms(const place *at, cfm_list *out)
{
    const cfm_laplacian *laplacian = &at->job->stencils->laplacian;
    for (int axis = 0; axis < laplacian->grid.dim; axis++) {
        int side = cfm_wall_side(&laplacian->grid, axis, at->index);
        int offset[3] = {0};
        int inward = side ? -1 : 1;
        int run = side < 0 ? 0 : run_from(at, offset, axis, inward, CFM_WALL_DEPTH);
        for (int depth = 0; depth < run; depth++, offset[axis] += inward) {
            double weight = cfm_wall_source_weight(laplacian, axis, side, run, depth);
            cfm_list_append(
                out, &(cfm_row_term){(uint32_t)at->node, (uint32_t)node_at(at, offset), weight});
        }
    }
}

typedef struct {
    const building *job;
    void (*add)(const place *at, cfm_list *out);
} listing;

static void list_lines(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const listing *task = shared;
    const cfm_stencils *stencils = task->job->stencils;
    for (size_t line = begin; line < end; line++)
        for (int j = 0; j < cfm_grid_line_length(&stencils->laplacian.grid);
             j = next_irregular(stencils->atlas, line, j + 1)) {
            place at = place_at(task->job, line, j);
            if (stencils->media->zones[at.zone].uneven &&
                cfm_laplacian_is_unknown(&stencils->laplacian, at.index))
                task->add(&at, out);
        }
}

cfm_status cfm_irregular_rows_build(cfm_work *work, const cfm_corrections *corrections,
                                    const cfm_stencils *stencils, cfm_irregular_rows *rows)
{
    const cfm_grid *grid = &stencils->laplacian.grid;
    size_t nodes = cfm_grid_nodes(grid);
    size_t lines = cfm_grid_lines(grid);
    size_t grain = cfm_grid_line_grain(grid);
    *rows =
        (cfm_irregular_rows){NULL, CFM_LIST(cfm_row_term), nodes,
                             nodes + stencils->atlas->patches.ghost_count, CFM_LIST(cfm_row_term)};
    cfm_status status = cfm_work_claim(work, (double)(nodes * sizeof(double)));
    if (status)
        return status;
    rows->bends = cfm_allocate(nodes, sizeof(double));
    if (!rows->bends)
        return cfm_fail_memory(work->error);
    building job = {corrections, stencils, .rows = rows};
    cfm_laplacian_row(&stencils->laplacian, (int[3]){1, 1, grid->dim - 2}, job.plain);
    cfm_pool_run(work->pool, lines, grain, find_bends, &job);
    if (!cfm_collect(work->pool, lines, grain, list_lines, &(listing){&job, add_row},
                     &rows->terms) ||
        !cfm_collect(work->pool, lines, grain, list_lines, &(listing){&job, add_wall_terms},
                     &rows->wall_terms))
        return cfm_fail_memory(work->error);
    return cfm_work_claim(
        work, (double)((rows->terms.count + rows->wall_terms.count) * sizeof(cfm_row_term)));
}

void cfm_irregular_rows_release(cfm_irregular_rows *rows)
{
    free(rows->bends);
    free(rows->terms.items);
    free(rows->wall_terms.items);
}
