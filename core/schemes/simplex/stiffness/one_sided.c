#include "core/schemes/simplex/stiffness/one_sided.h"

#include "core/schemes/simplex/stiffness/fitting.h"

#include <string.h>

/* The nodes along each axis: a cell's own, and one more on each side. */
enum { WIDTH = 4 };

/* Samples are rough if one misses the plane by this share of the largest. A sine does at 12 nodes
 * to its period. */
#define ROUGH_MISS 0.3

typedef struct {
    double terms[4], value;
} sample;

/* A node on a surface is left out, since its sample may belong to either side. */
static bool belongs(const cfm_mesh *mesh, size_t node, int zone)
{
    uint32_t slot = cfm_subset_rank(&mesh->nodes, node);
    return mesh->zones.of_node[node] == zone &&
           (slot == CFM_NONE || !cfm_mesh_slot(mesh, slot)->on_surface);
}

static int gather(const cfm_mesh *mesh, int wall_axis, const cfm_one_sided *model, sample *samples)
{
    const cfm_grid *grid = mesh->grid;
    int low[3];
    int span[3];
    for (int k = 0; k < 3; k++) {
        span[k] = k == wall_axis ? 1 : cfm_clamp(grid->shape[k], 1, WIDTH);
        low[k] = k == wall_axis ? model->cell[k]
                                : cfm_clamp(model->cell[k] - 1, 0, grid->shape[k] - span[k]);
    }
    int along = wall_axis == grid->dim - 1 ? grid->dim - 2 : grid->dim - 1;
    int p = (along + 1) % 3;
    int q = (along + 2) % 3;
    int count = 0;
    int index[3];
    for (index[p] = low[p]; index[p] < low[p] + span[p]; index[p]++)
        for (index[q] = low[q]; index[q] < low[q] + span[q]; index[q]++) {
            double values[WIDTH];
            index[along] = low[along];
            cfm_field_evaluate_line(model->field, grid, index, along, span[along], 1, values);
            for (int i = 0; i < span[along]; i++, index[along]++)
                if (isfinite(values[i]) && belongs(mesh, cfm_grid_node(grid, index), model->zone))
                    samples[count++] =
                        (sample){{1, index[0] - model->cell[0], index[1] - model->cell[1],
                                  index[2] - model->cell[2]},
                                 values[i]};
        }
    return count;
}

static double evaluate(const double coefficients[4], const double offset[3])
{
    return coefficients[0] + cfm_dot(coefficients + 1, offset);
}

static void make_model(const cfm_mesh *mesh, int wall_axis, cfm_one_sided *model)
{
    sample samples[WIDTH * WIDTH * WIDTH];
    int count = gather(mesh, wall_axis, model, samples);
    cfm_fitting fit = {.terms = mesh->grid->dim + 1};
    for (int i = 0; i < count; i++)
        cfm_fitting_add(&fit, samples[i].terms, samples[i].value, 1);
    cfm_fitting_solve(&fit);
    double least = NAN;
    double largest = 0;
    double miss = 0;
    for (int i = 0; i < count; i++) {
        least = cfm_minmod(least, samples[i].value);
        largest = cfm_max(fabs(samples[i].value), largest);
        miss = cfm_max(fabs(samples[i].value - evaluate(fit.right, samples[i].terms + 1)), miss);
    }
    model->rough = !count || miss > ROUGH_MISS * largest;
    for (int i = 0; i < 4; i++)
        model->coefficients[i] = !model->rough ? fit.right[i] : i ? 0 : least;
}

double cfm_one_sided_read(const cfm_mesh *mesh, const cfm_field *field, int zone, int wall_axis,
                          const double at[3], cfm_one_sided *model)
{
    cfm_one_sided wanted = {field, zone, .cell = {(int)at[0], (int)at[1], (int)at[2]}};
    if (model->field != field || model->zone != zone ||
        memcmp(model->cell, wanted.cell, sizeof wanted.cell) != 0) {
        *model = wanted;
        make_model(mesh, wall_axis, model);
    }
    return evaluate(model->coefficients, (double[3]){at[0] - model->cell[0], at[1] - model->cell[1],
                                                     at[2] - model->cell[2]});
}
