#include "core/schemes/simplex/stiffness/stiffness.h"

#include "core/problem/coefficients.h"

/* By its leading minors. */
static bool is_positive_definite(double beta[6][CFM_BATCH], int i, int dim)
{
    double rows[3][3] = {{1, beta[3][i] / beta[0][i], beta[4][i] / beta[0][i]},
                         {beta[3][i], beta[1][i], beta[5][i]},
                         {beta[4][i], beta[5][i], beta[2][i]}};
    double minors[3];
    cfm_cross(rows[0], rows[1], minors);
    return minors[2] > 0 && minors[2] < INFINITY && (dim == 2 || cfm_dot(minors, rows[2]) > 0);
}

int cfm_stiffness_read_beta(const cfm_stiffness *stiffness, int zone, const cfm_points *points,
                            double beta[6][CFM_BATCH])
{
    const cfm_material *material = cfm_mesh_material(stiffness->mesh, zone);
    bool tensor = cfm_material_is_tensor(material);
    cfm_material_read_beta(&stiffness->linear, material, points, beta);
    for (int i = 0; i < points->count; i++)
        if (!(beta[0][i] > 0 && beta[0][i] < INFINITY) ||
            (tensor && !is_positive_definite(beta, i, stiffness->mesh->grid->dim)))
            return i;
    return -1;
}

cfm_status cfm_stiffness_refuse_beta(cfm_work *work, const cfm_stiffness *stiffness, int zone,
                                     const cfm_points *points, int slot)
{
    const cfm_material *material = cfm_mesh_material(stiffness->mesh, zone);
    double point[3] = {points->x[0][slot], points->x[1][slot], points->x[2][slot]};
    cfm_status status = cfm_material_check_at(&stiffness->linear, material, point, work->error);
    return status ? status
                  : cfm_fail(work->error, CFM_INVALID, cfm_field_place(material->beta_fields[0]),
                             "this tensor is singular, to rounding, at %s: bring its eigenvalues "
                             "nearer together",
                             cfm_format_point(stiffness->mesh->grid->dim, point).text);
}

typedef struct {
    const cfm_stiffness *stiffness;
    const double *u;
    double *sums;
} application;

static void apply_plain(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const application *job = shared;
    cfm_plain_row row = {0};
    for (size_t node = begin; node < end; node++) {
        cfm_plain_row_read(job->stiffness, node, &row);
        const double *u = job->u + node;
        double sum = job->stiffness->absorption ? job->stiffness->absorption[node] * *u : 0;
        for (int i = 0; i < row.count; i++)
            sum += row.weights[i] * (*u - u[row.steps[i]]);
        job->sums[node] += sum;
    }
}

static void apply_band(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const application *job = shared;
    const cfm_stiffness *stiffness = job->stiffness;
    for (size_t slot = begin; slot < end; slot++) {
        cfm_band_row row = cfm_band_row_read(stiffness, (uint32_t)slot);
        uint32_t place = cfm_slot_place(stiffness->mesh, slot);
        double own = job->u[place];
        bool absorbs = stiffness->absorption && slot >= stiffness->mesh->nodes.count;
        double sum = absorbs ? stiffness->absorption[place] * own : 0;
        for (size_t i = 0; i < row.count; i++)
            sum += row.weights[i] * (own - job->u[row.to[i]]);
        job->sums[place] += sum;
    }
}

void cfm_stiffness_apply(cfm_pool *pool, const cfm_stiffness *stiffness, const double *u,
                         double *sums)
{
    application job = {stiffness, u, sums};
    cfm_pool_run(pool, cfm_grid_nodes(stiffness->mesh->grid), 16384, apply_plain, &job);
    cfm_pool_run(pool, stiffness->mesh->slots.count, 4096, apply_band, &job);
}
