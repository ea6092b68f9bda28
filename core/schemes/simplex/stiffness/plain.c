/* What the plain cells give the nodes. With a scalar beta their Kuhn simplices make the 5- or
 * 7-point stencil. A beta that varies is read in each quarter or eighth of a cell, and an edge
 * takes the harmonic mean of the two beside it, which is exact for layers however rough. */
#include "core/problem/coefficients.h"
#include "core/schemes/simplex/stiffness/stiffness.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <string.h>

static double edge_share(const cfm_grid *grid, int corner, int axis)
{
    return cfm_kuhn_share(grid->dim - 1, cfm_corner_across(corner, axis)) * cfm_cell_volume(grid) /
           (grid->spacing[axis] * grid->spacing[axis]);
}

double cfm_plain_volume(const cfm_mesh *mesh, size_t node, unsigned cells)
{
    /* For each corner of a square, the mean of x under its basis function, from the corner. */
    static const double leans[4] = {3. / 8, -1. / 4, 1. / 4, -3. / 8};
    const cfm_grid *grid = mesh->grid;
    bool revolves = mesh->geometry->problem->axisymmetric;
    size_t column = revolves ? node / cfm_axis_stride(grid, 0) : 0;
    double volume = 0;
    for (int c = 0; c < cfm_corner_count(grid); c++)
        if (cells >> c & 1)
            volume += cfm_kuhn_share(grid->dim, c) *
                      cfm_revolution(grid, revolves, (double)column + leans[c % 4]);
    return volume * cfm_cell_volume(grid);
}

static void add_link(const cfm_grid *grid, cfm_plain_row *row, int corner, double weight)
{
    ptrdiff_t step = (ptrdiff_t)cfm_corner_offset(grid, corner < 0 ? -corner : corner);
    row->corners[row->count] = corner;
    row->steps[row->count] = corner < 0 ? -step : step;
    row->weights[row->count] = weight;
    row->count += weight != 0;
}

void cfm_plain_row_fill(const cfm_stiffness *stiffness, size_t node, cfm_plain_row *row)
{
    const cfm_mesh *mesh = stiffness->mesh;
    const cfm_grid *grid = mesh->grid;
    if (row->plain != stiffness->plain[node] || stiffness->linear.axisymmetric)
        row->volume = cfm_plain_volume(mesh, node, stiffness->plain[node]);
    row->plain = stiffness->plain[node];
    row->zone = mesh->zones.of_node[node];
    row->count = 0;
    for (int c = 1; stiffness->edges[1] && c < 8; c++) {
        size_t step = cfm_corner_offset(grid, c);
        if (stiffness->edges[c] && node >= step)
            add_link(grid, row, -c, stiffness->edges[c][node - step]);
        if (stiffness->edges[c])
            add_link(grid, row, c, stiffness->edges[c][node]);
    }
    if (stiffness->edges[1] || !cfm_zone_is_solved(mesh, row->zone))
        return;
    for (int k = 0; k < grid->dim; k++) {
        double shares[2] = {0}; /* forwards, and backwards */
        for (int c = 0; c < cfm_corner_count(grid); c++)
            shares[c >> k & 1] += row->plain >> c & 1 ? edge_share(grid, c, k) : 0;
        add_link(grid, row, -(1 << k), shares[1] * cfm_mesh_material(mesh, row->zone)->beta);
        add_link(grid, row, 1 << k, shares[0] * cfm_mesh_material(mesh, row->zone)->beta);
    }
}

static void find_plain_cells(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_stiffness *stiffness = shared;
    const cfm_grid *grid = stiffness->mesh->grid;
    int length = cfm_grid_line_length(grid);
    for (size_t line = begin; line < end; line++) {
        size_t node = line * (size_t)length;
        bool repeats = false;
        for (int j = 0; j < length; j++, node++) {
            bool ordinary =
                j > 0 && j + 1 < length && !cfm_subset_holds(&stiffness->mesh->nodes, node);
            int index[3];
            if (!ordinary || !repeats)
                cfm_grid_line_index(grid, line, j, index);
            stiffness->plain[node] = ordinary && repeats
                                         ? stiffness->plain[node - 1]
                                         : (uint8_t)cfm_plain_cells_around(stiffness->mesh, index);
            repeats = ordinary;
        }
    }
}

/* A run of plain cells along a line, in one zone. */
typedef struct {
    int index[3];
    size_t node;
    int count, zone;
} stretch;

typedef struct {
    const cfm_stiffness *stiffness;
    int parity; /* of the slabs that are added now, which share no node */
    cfm_first_fault fault;
} scattering;

static int samples_per_cell(const cfm_mesh *mesh, int zone)
{
    const cfm_material *material = cfm_mesh_material(mesh, zone);
    return isnan(material->beta) && !cfm_material_is_tensor(material) ? cfm_corner_count(mesh->grid)
                                                                      : 1;
}

static void place_samples(const cfm_mesh *mesh, const stretch *cells, cfm_points *points)
{
    const cfm_grid *grid = mesh->grid;
    int samples = samples_per_cell(mesh, cells->zone);
    const cfm_field *field = cfm_mesh_material(mesh, cells->zone)->beta_fields[0];
    double reach = samples == 1 ? 0 : cfm_field_on_nodes(field, grid) ? 0.5 : 0.25;
    points->count = cells->count * samples;
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < cells->count; i++) {
            double middle = cells->index[k] + (k == grid->dim - 1 ? i : 0) + 0.5;
            double ends[2] = {cfm_lattice_coordinate(grid, k, middle - reach),
                              cfm_lattice_coordinate(grid, k, middle + reach)};
            for (int c = 0; c < samples; c++)
                points->x[k][i * samples + c] = ends[c >> k & 1];
        }
}

/* The weights of a cell's edges, from one corner to another. */
typedef double cell_weights[8][8];

static void weigh_tensor(const cfm_mesh *mesh, int column, double beta[6][CFM_BATCH], int slot,
                         cell_weights weights)
{
    const cfm_grid *grid = mesh->grid;
    memset(weights, 0, sizeof(cell_weights));
    for (int s = 0; s < cfm_kuhn_count(grid); s++) {
        double gradients[4][3] = {0};
        for (int i = 0; i < grid->dim; i++) {
            int k = (cfm_kuhn_corner(grid, s, i + 1) ^ cfm_kuhn_corner(grid, s, i)) / 2;
            gradients[i][k] = -1 / grid->spacing[k];
            gradients[i + 1][k] = 1 / grid->spacing[k];
        }
        double volume = cfm_cell_volume(grid) / cfm_kuhn_count(grid) *
                        cfm_mesh_revolution(mesh, column + (s ? 1. / 3 : 2. / 3));
        for (int i = 0; i < grid->dim; i++) {
            double flux[3];
            cfm_beta_apply(beta, slot, gradients[i], flux);
            for (int j = i + 1; j <= grid->dim; j++)
                weights[cfm_kuhn_corner(grid, s, i)][cfm_kuhn_corner(grid, s, j)] -=
                    volume * cfm_dot(flux, gradients[j]);
        }
    }
}

static void add_tensors(const cfm_stiffness *stiffness, const stretch *cells,
                        double beta[6][CFM_BATCH])
{
    const cfm_grid *grid = stiffness->mesh->grid;
    cell_weights weights;
    for (int i = 0; i < cells->count; i++) {
        bool repeats = i > 0;
        for (int entry = 0; entry < 6 && repeats; entry++)
            repeats = beta[entry][i] == beta[entry][i - 1];
        if (!repeats)
            weigh_tensor(stiffness->mesh, cells->index[0], beta, i, weights);
        for (int to = 1; to < cfm_corner_count(grid); to++)
            for (int from = 0; from < to; from++)
                if ((from & to) == from)
                    stiffness->edges[to - from][cells->node + i + cfm_corner_offset(grid, from)] +=
                        weights[from][to];
    }
}

static void add_scalars(const cfm_stiffness *stiffness, const stretch *cells, const double *beta)
{
    const cfm_grid *grid = stiffness->mesh->grid;
    int samples = samples_per_cell(stiffness->mesh, cells->zone);
    for (int k = 0; k < grid->dim; k++)
        for (int c = 0; c < cfm_corner_count(grid); c++) {
            if (c >> k & 1)
                continue;
            /* In 2-D the edge belongs to one triangle, whose centre is here. */
            double centre = cells->index[0] + ((c == 0) == (k == 0) ? 2. / 3 : 1. / 3);
            double share =
                2 * edge_share(grid, c, k) * cfm_mesh_revolution(stiffness->mesh, centre);
            double *edges = stiffness->edges[1 << k] + cells->node + cfm_corner_offset(grid, c);
            const double *near = beta + c % samples;
            const double *far = beta + (c | 1 << k) % samples;
            for (int i = 0; i < cells->count; i++)
                edges[i] += share * near[i * samples] *
                            (far[i * samples] / (near[i * samples] + far[i * samples]));
        }
}

/* The cells from one on, as many as a batch holds. There are none if it is not plain and solved. */
static stretch find_stretch(const cfm_stiffness *stiffness, size_t node)
{
    const cfm_mesh *mesh = stiffness->mesh;
    stretch cells = {.node = node, .zone = mesh->zones.of_node[node]};
    if (!(stiffness->plain[node] & 1) || !cfm_zone_is_solved(mesh, cells.zone))
        return cells;
    cfm_grid_index(mesh->grid, node, cells.index);
    int most = CFM_BATCH / samples_per_cell(mesh, cells.zone);
    while (cells.count < most && stiffness->plain[node + cells.count] & 1)
        cells.count++;
    return cells;
}

static void add_slabs(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    scattering *job = shared;
    const cfm_stiffness *stiffness = job->stiffness;
    size_t stride = cfm_axis_stride(stiffness->mesh->grid, 0);
    for (size_t slab = 2 * begin + job->parity; slab < 2 * end; slab += 2)
        for (size_t node = slab * stride; node < (slab + 1) * stride;) {
            stretch cells = find_stretch(stiffness, node);
            node += cells.count ? (size_t)cells.count : 1;
            if (!cells.count)
                continue;
            cfm_points points;
            double beta[6][CFM_BATCH];
            place_samples(stiffness->mesh, &cells, &points);
            if (cfm_stiffness_read_beta(stiffness, cells.zone, &points, beta) >= 0)
                cfm_first_fault_note(&job->fault, cells.node);
            else if (cfm_material_is_tensor(cfm_mesh_material(stiffness->mesh, cells.zone)))
                add_tensors(stiffness, &cells, beta);
            else
                add_scalars(stiffness, &cells, beta[0]);
        }
}

static cfm_status store_edges(cfm_work *work, cfm_stiffness *stiffness, bool diagonals)
{
    const cfm_grid *grid = stiffness->mesh->grid;
    for (int c = 1; c < cfm_corner_count(grid); c++) {
        if (!diagonals && c & (c - 1))
            continue;
        cfm_status status = cfm_work_claim(work, sizeof(double) * (double)cfm_grid_nodes(grid));
        if (status)
            return status;
        stiffness->edges[c] = cfm_allocate_zeros(cfm_grid_nodes(grid), sizeof(double));
        if (!stiffness->edges[c])
            return cfm_fail_memory(work->error);
    }
    scattering job = {stiffness, .fault = CFM_NO_FAULT};
    for (; job.parity < 2; job.parity++)
        cfm_pool_run(work->pool, (size_t)grid->shape[0] / 2, 1, add_slabs, &job);
    if (job.fault == CFM_NO_FAULT)
        return CFM_OK;
    stretch cells = find_stretch(stiffness, job.fault);
    cfm_points points;
    double beta[6][CFM_BATCH];
    place_samples(stiffness->mesh, &cells, &points);
    return cfm_stiffness_refuse_beta(work, stiffness, cells.zone, &points,
                                     cfm_stiffness_read_beta(stiffness, cells.zone, &points, beta));
}

cfm_status cfm_stiffness_add_plain_cells(cfm_work *work, cfm_stiffness *stiffness)
{
    const cfm_mesh *mesh = stiffness->mesh;
    cfm_status status = cfm_work_claim(work, (double)cfm_grid_nodes(mesh->grid));
    if (status)
        return status;
    stiffness->plain = cfm_allocate(cfm_grid_nodes(mesh->grid), sizeof *stiffness->plain);
    if (!stiffness->plain)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, cfm_grid_lines(mesh->grid), cfm_grid_line_grain(mesh->grid),
                 find_plain_cells, stiffness);
    bool varies = stiffness->linear.axisymmetric;
    bool tensor = false;
    for (int z = 0; z < (int)mesh->zones.count; z++)
        if (cfm_zone_is_solved(mesh, z)) {
            varies = varies || isnan(cfm_mesh_material(mesh, z)->beta);
            tensor = tensor || cfm_material_is_tensor(cfm_mesh_material(mesh, z));
        }
    return varies ? store_edges(work, stiffness, tensor) : CFM_OK;
}
