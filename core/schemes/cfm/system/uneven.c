#include "core/schemes/cfm/system/uneven.h"

#include <string.h>

enum { CHUNK = 256, TERM_GRAIN = 16384 };

cfm_status cfm_uneven_build(cfm_work *work, const cfm_corrections *corrections,
                            const cfm_stencils *stencils, cfm_uneven *uneven)
{
    *uneven = (cfm_uneven){.stencils = stencils};
    return stencils->media->uneven
               ? cfm_irregular_rows_build(work, corrections, stencils, &uneven->rows)
               : CFM_OK;
}

void cfm_uneven_release(cfm_uneven *uneven)
{
    cfm_irregular_rows_release(&uneven->rows);
}

/* A neighbour and the one opposite. */
typedef struct {
    ptrdiff_t stride;
    double weight; /* in L */
    double rise;   /* of the mean gradient's part of u */
    bool on_axis;
} pair;

typedef struct {
    const cfm_uneven *uneven;
    cfm_uneven_input input;
    double *out;
    int count;
    pair pairs[CFM_SELF];
} applying;

static void list_pairs(applying *job)
{
    const cfm_laplacian *laplacian = &job->uneven->stencils->laplacian;
    const cfm_grid *grid = &laplacian->grid;
    ptrdiff_t strides[3] = {(ptrdiff_t)grid->shape[1] * grid->shape[2], grid->shape[2], 1};
    double row[CFM_NEIGHBOURS];
    cfm_laplacian_row(laplacian, (int[3]){1, 1, grid->dim - 2}, row);
    for (int n = 0; n < CFM_SELF; n++) {
        int axis = cfm_neighbour_axis(n);
        pair next = {.weight = row[n], .on_axis = axis >= 0 && axis < grid->dim};
        for (int k = 0; k < 3; k++) {
            next.stride += cfm_neighbour_step(n, k) * strides[k];
            next.rise += cfm_neighbour_step(n, k) * grid->spacing[k] * job->input.mean_gradient[k];
        }
        if (next.weight != 0 || next.on_axis)
            job->pairs[job->count++] = next;
    }
}

CFM_INLINE void add_gradients(const pair *both, const double *s, const double *t, const double *u,
                              int count, double *restrict sums)
{
    ptrdiff_t d = both->stride;
    double weight = both->weight;
    double rise = both->rise;
    for (int i = 0; !both->on_axis && i < count; i++)
        sums[i] += weight * ((s[i + d] - s[i]) * (u[i + d] - u[i] + rise) +
                             (s[i - d] - s[i]) * (u[i - d] - u[i] - rise));
    for (int i = 0; both->on_axis && i < count; i++)
        sums[i] += (weight * (s[i + d] - s[i]) - t[i + d] * (1.0 / 12)) * (u[i + d] - u[i] + rise) +
                   (weight * (s[i - d] - s[i]) - t[i - d] * (1.0 / 12)) * (u[i - d] - u[i] - rise);
}

CFM_INLINE void add_reaction(ptrdiff_t d, double weight, double shift, const double *s,
                             const double *p, const double *u, int count, double *restrict sums)
{
    for (int i = 0; i < count; i++)
        sums[i] +=
            weight * ((shift * s[i] - p[i + d]) * u[i + d] + (shift * s[i] - p[i - d]) * u[i - d]);
}

/* Nodes whose neighbours all lie in the box. Those with links are overwritten afterwards. */
CFM_KERNEL static void apply_chunk(const applying *job, size_t node, int count)
{
    const cfm_stencils *stencils = job->uneven->stencils;
    const cfm_media *media = stencils->media;
    int zone = stencils->atlas->zones.of_node[node];
    bool varies = isnan(stencils->atlas->zones.items[zone].material.beta);
    double shift = cfm_zone_shift(media, zone);
    const double *s = media->roots + node;
    const double *u = job->input.u + node;
    double sums[CHUNK] = {0};
    for (const pair *both = job->pairs; both < job->pairs + job->count; both++) {
        if (varies)
            add_gradients(both, s, job->uneven->rows.bends + node, u, count, sums);
        if (both->on_axis && media->reactions)
            add_reaction(both->stride, 1.0 / 12, shift, s, media->reactions + node, u, count, sums);
    }
    if (media->reactions)
        add_reaction(0, (1 - stencils->laplacian.grid.dim / 6.0) / 2, shift, s,
                     media->reactions + node, u, count, sums);
    double *restrict out = job->out + node;
    double factor = job->input.factor;
    for (int i = 0; i < count; i++)
        out[i] = factor * sums[i] / s[i];
}

static void apply_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const applying *job = shared;
    const cfm_stencils *stencils = job->uneven->stencils;
    const cfm_zones *zones = &stencils->atlas->zones;
    int length = cfm_grid_line_length(&zones->grid);
    for (size_t line = begin; line < end; line++) {
        int index[3];
        size_t first = line * (size_t)length;
        cfm_grid_line_index(&zones->grid, line, 1, index);
        memset(job->out + first, 0, (size_t)length * sizeof *job->out);
        for (int j = 1, stop = 0; j < length - 1 && !cfm_node_is_at_edge(&zones->grid, index);
             j = stop) {
            stop = cfm_clamp(cfm_zones_run_end(zones, line, j), 0,
                             cfm_clamp(j + CHUNK, 0, length - 1));
            if (stencils->media->zones[zones->of_node[first + (size_t)j]].uneven)
                apply_chunk(job, first + (size_t)j, stop - j);
        }
    }
}

/* Takes the rows that start within its terms. */
static void apply_terms(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const applying *job = shared;
    const cfm_irregular_rows *rows = &job->uneven->rows;
    const cfm_row_term *terms = rows->terms.items;
    while (begin > 0 && begin < end && terms[begin].row == terms[begin - 1].row)
        begin++;
    for (size_t i = begin; i < end;) {
        uint32_t row = terms[i].row;
        double sum = 0;
        for (; i < rows->terms.count && terms[i].row == row; i++) {
            size_t column = terms[i].column;
            sum += terms[i].value * (column < rows->first_ghost ? job->input.u[column]
                                     : column < rows->first_slope
                                         ? job->input.ghosts[column - rows->first_ghost]
                                         : job->input.mean_gradient[column - rows->first_slope]);
        }
        job->out[row] = job->input.factor * sum;
    }
}

void cfm_uneven_apply(cfm_pool *pool, const cfm_uneven *uneven, cfm_uneven_input input,
                      double *spare, double *out)
{
    const cfm_grid *grid = &uneven->stencils->laplacian.grid;
    applying job = {uneven, input, .out = out};
    list_pairs(&job);
    cfm_pool_run(pool, cfm_grid_lines(grid), 4 * cfm_grid_line_grain(grid), apply_lines, &job);
    cfm_pool_run(pool, uneven->rows.terms.count, TERM_GRAIN, apply_terms, &job);
    const cfm_row_term *terms = uneven->rows.wall_terms.items;
    for (size_t i = 0; i < uneven->rows.wall_terms.count; i++)
        spare[i] = terms[i].value * out[terms[i].column];
    for (size_t i = 0; i < uneven->rows.wall_terms.count; i++)
        out[terms[i].row] += spare[i];
}

/* A wall's part of the smoothing is of g / s, and not that of g over s. */
void cfm_uneven_scale_sources(const cfm_uneven *uneven, const double *sources, double *smoothed)
{
    const double *s = uneven->stencils->media->roots;
    size_t nodes = s ? cfm_grid_nodes(&uneven->stencils->laplacian.grid) : 0;
    for (size_t node = 0; node < nodes; node++)
        smoothed[node] /= s[node];
    const cfm_row_term *term = uneven->rows.wall_terms.items;
    for (size_t i = 0; s && i < uneven->rows.wall_terms.count; i++, term++)
        smoothed[term->row] +=
            term->value * sources[term->column] * (1 / s[term->column] - 1 / s[term->row]);
}
