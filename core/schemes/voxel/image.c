#include "core/schemes/voxel/image.h"

#include "core/problem/coefficients.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <float.h>
#include <stdlib.h>

/* Linear, so that samples on another grid cannot overshoot to a beta below 0. */
enum { BETA_DEGREE = 1 };

typedef struct {
    const cfm_image *image;
    const cfm_problem *problem;
    int axis;    /* of beta */
    bool source; /* or else the reaction */
    double *out;
    cfm_first_fault fault; /* a node */
} sampling;

/* The field that gives a material's beta along an axis, or NULL if that is the number `beta`. */
static const cfm_field *beta_field(const cfm_material *material, int axis)
{
    return cfm_material_is_solved(material) && isnan(material->beta)
               ? material->beta_fields[cfm_material_is_tensor(material) ? axis : 0]
               : NULL;
}

static double constant_beta(const cfm_material *material, int axis)
{
    const cfm_field *field = beta_field(material, axis);
    if (field)
        return cfm_field_get_traits(field)->constant ? cfm_field_get_traits(field)->value : NAN;
    return cfm_material_is_solved(material) ? material->beta : 0;
}

/* How many nodes from this one on lie in its line and its region. */
static int run_length(const cfm_image *image, size_t node, const int index[3])
{
    int most = cfm_grid_line_length(&image->grid) - index[image->grid.dim - 1];
    int count = 1;
    while (count < most && image->regions[node + (size_t)count] == image->regions[node])
        count++;
    return count;
}

/* A tensor with a 0 on its diagonal is no insulator. */
static bool is_beta(const cfm_material *material, double beta)
{
    return (beta >= DBL_MIN && beta <= DBL_MAX) ||
           (beta == 0 && !(cfm_material_is_solved(material) && cfm_material_is_tensor(material)));
}

static void sample_resistivities(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    sampling *job = shared;
    const cfm_grid *grid = &job->image->grid;
    size_t length = (size_t)cfm_grid_line_length(grid);
    for (size_t node = begin * length; node < end * length;) {
        int index[3];
        cfm_grid_index(grid, node, index);
        int count = run_length(job->image, node, index);
        const cfm_material *material = &job->problem->media[job->image->regions[node]].material;
        double constant = constant_beta(material, job->axis);
        if (isnan(constant))
            cfm_field_evaluate_line(beta_field(material, job->axis), grid, index, grid->dim - 1,
                                    count, BETA_DEGREE, job->out + node);
        for (; count > 0; count--, node++) {
            double beta = isnan(constant) ? job->out[node] : constant;
            if (!is_beta(material, beta))
                cfm_first_fault_note(&job->fault, node);
            job->out[node] = beta > 0 ? 1 / beta : INFINITY;
        }
    }
}

static cfm_status refuse_beta(cfm_work *work, const cfm_image *image, size_t node, int axis)
{
    int index[3];
    double point[3];
    double beta = 0;
    const cfm_material *material = &work->problem->media[image->regions[node]].material;
    const cfm_field *field = beta_field(material, axis);
    cfm_grid_index(&image->grid, node, index);
    cfm_grid_point(&image->grid, index, point);
    if (field)
        cfm_field_evaluate_line(field, &image->grid, index, 0, 1, BETA_DEGREE, &beta);
    if (!isfinite(beta))
        return cfm_problem_fail_missing(work->problem, field, point, "the centre of a voxel",
                                        work->error);
    return cfm_fail(work->error, CFM_INVALID, field ? cfm_field_place(field) : "/voxels",
                    "beta is %g in the voxel at %s: make it positive%s",
                    field ? beta : material->beta, cfm_format_point(image->grid.dim, point).text,
                    cfm_material_is_tensor(material) ? "" : ", or 0 for an insulator");
}

static cfm_status read_resistivities(cfm_work *work, cfm_image *image, int axis)
{
    const cfm_problem *problem = work->problem;
    size_t count = image->by_node ? cfm_grid_nodes(&image->grid) : problem->region_count;
    cfm_status status = cfm_work_claim(work, sizeof(double) * (double)count);
    if (status)
        return status;
    double *out = image->resistivities[axis] = cfm_allocate(count, sizeof(double));
    if (!out)
        return cfm_fail_memory(work->error);
    sampling job = {image, problem, axis, .out = out, .fault = CFM_NO_FAULT};
    if (image->by_node)
        cfm_pool_run(work->pool, cfm_grid_lines(&image->grid), cfm_grid_line_grain(&image->grid),
                     sample_resistivities, &job);
    for (size_t region = 0; region < count && !image->by_node; region++)
        out[region] = 1 / fabs(constant_beta(&problem->media[region].material, axis));
    double range[2] = {INFINITY, 0};
    for (size_t i = 0; i < count; i++) {
        range[0] = cfm_min(range[0], out[i]);
        range[1] = cfm_max(range[1], out[i] < INFINITY ? out[i] : 0);
    }
    image->contrast = fmax(image->contrast, range[1] / range[0]);
    if (image->by_node) {
        image->base.betas[0] = fmin(axis ? image->base.betas[0] : DBL_MAX, 1 / range[1]);
        image->base.betas[1] = fmax(image->base.betas[1], 1 / cfm_min(range[0], DBL_MAX));
    }
    return job.fault == CFM_NO_FAULT ? CFM_OK : refuse_beta(work, image, job.fault, axis);
}

static cfm_status read_betas(cfm_work *work, cfm_image *image)
{
    bool tensors = false;
    for (size_t region = 0; region < work->problem->region_count; region++) {
        const cfm_material *material = &work->problem->media[region].material;
        tensors = tensors || cfm_material_is_tensor(material);
        for (int k = 0; k < image->grid.dim; k++)
            image->by_node = image->by_node || !is_beta(material, constant_beta(material, k));
    }
    cfm_status status = CFM_OK;
    for (int k = 0; k < image->grid.dim && !status; k++)
        if (k == 0 || tensors)
            status = read_resistivities(work, image, k);
        else
            image->resistivities[k] = image->resistivities[0];
    return status;
}

/* Leaves each word's own count in `before`. */
CFM_KERNEL static void mark_words(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_image *image = shared;
    size_t nodes = cfm_grid_nodes(&image->grid);
    for (size_t word = begin; word < end; word++) {
        uint64_t bits = 0;
        size_t count = nodes - 64 * word < 64 ? nodes - 64 * word : 64;
        for (size_t bit = 0; bit < count; bit++)
            bits |= (uint64_t)(cfm_image_resistivity(image, 64 * word + bit, 0) < INFINITY) << bit;
        image->conducts[word] = bits;
        image->before[word] = (size_t)__builtin_popcountll(bits);
    }
}

static cfm_status number_unknowns(cfm_work *work, cfm_image *image)
{
    size_t nodes = cfm_grid_nodes(&image->grid);
    size_t words = nodes / 64 + 1;
    cfm_status status = cfm_work_claim(work, (sizeof(uint64_t) + sizeof(size_t)) * (double)words);
    if (status)
        return status;
    image->conducts = cfm_allocate(words, sizeof *image->conducts);
    image->before = cfm_allocate(words, sizeof *image->before);
    if (!image->conducts || !image->before)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, words, CFM_VOXEL_GRAIN / 64, mark_words, image);
    for (size_t word = 0; word < words; word++) {
        size_t own = image->before[word];
        image->before[word] = image->unknowns;
        image->unknowns += own;
    }
    image->conducts[nodes / 64] |= (uint64_t)1 << nodes % 64;
    return CFM_OK;
}

/* Each layer along x is a ring of its own. */
static double find_porosity(const cfm_image *image)
{
    double open = 0;
    double all = 0;
    for (size_t i = 0; i < (size_t)image->grid.shape[0]; i++) {
        size_t count = cfm_image_unknown(image, (i + 1) * image->strides[0]) -
                       cfm_image_unknown(image, i * image->strides[0]);
        open += cfm_image_ring(image, (double)i) * (double)count;
        all += cfm_image_ring(image, (double)i) * (double)image->strides[0];
    }
    return open / all;
}

cfm_voxel cfm_image_seek(const cfm_image *image, size_t unknown)
{
    size_t word = 0;
    for (size_t beyond = cfm_grid_nodes(&image->grid) / 64 + 1; beyond - word > 1;) {
        size_t middle = (word + beyond) / 2;
        *(image->before[middle] <= unknown ? &word : &beyond) = middle;
    }
    uint64_t bits = image->conducts[word];
    for (size_t skipped = image->before[word]; skipped < unknown; skipped++)
        bits &= bits - 1;
    cfm_voxel voxel = {unknown, .node = 64 * word + (size_t)__builtin_ctzll(bits)};
    cfm_grid_index(&image->grid, voxel.node, voxel.index);
    return voxel;
}

static const cfm_field *field_in(const sampling *job, size_t node)
{
    const cfm_medium *medium = &job->problem->media[job->image->regions[node]];
    return job->source ? medium->source : medium->material.reaction;
}

/* A run of voxels in one line and one region is read at once. */
static void sample_field(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    sampling *job = shared;
    const cfm_image *image = job->image;
    const int last = image->grid.dim - 1;
    for (cfm_voxel voxel = cfm_image_seek(image, begin); voxel.unknown < end;) {
        const cfm_voxel first = voxel;
        const cfm_field *field = field_in(job, first.node);
        int count = 0;
        do {
            cfm_image_advance(image, &voxel);
            count++;
        } while (voxel.unknown < end && voxel.node == first.node + (size_t)count &&
                 voxel.index[last] > 0 && field_in(job, voxel.node) == field);
        double *out = job->out + first.unknown;
        if (field)
            cfm_field_evaluate_line(field, &image->grid, first.index, last, count,
                                    job->source ? cfm_problem_degree(job->problem) : BETA_DEGREE,
                                    out);
        for (int i = 0; i < count; i++) {
            out[i] = field ? out[i] * cfm_image_volume(image, first.index) : 0;
            if (!isfinite(out[i]) || (out[i] < 0 && !job->source))
                cfm_first_fault_note(&job->fault, first.node + (size_t)i);
        }
    }
}

cfm_status cfm_image_integrate_field(cfm_work *work, const cfm_image *image, bool source,
                                     double *integrals)
{
    sampling job = {image, work->problem, .source = source, integrals, CFM_NO_FAULT};
    cfm_pool_run(work->pool, image->unknowns, CFM_VOXEL_GRAIN, sample_field, &job);
    if (job.fault == CFM_NO_FAULT)
        return CFM_OK;
    int index[3];
    double point[3];
    const cfm_field *field = field_in(&job, job.fault);
    cfm_grid_index(&image->grid, job.fault, index);
    cfm_grid_point(&image->grid, index, point);
    if (!isfinite(integrals[cfm_image_unknown(image, job.fault)]))
        return cfm_problem_fail_missing(work->problem, field, point, "the centre of a voxel",
                                        work->error);
    return cfm_fail(work->error, CFM_INVALID, cfm_field_place(field),
                    "the reaction is negative in the voxel at %s: make it zero or positive, as c "
                    "in div(beta grad u) - c u = f",
                    cfm_format_point(image->grid.dim, point).text);
}

static cfm_status read_reactions(cfm_work *work, cfm_image *image)
{
    bool any = false;
    for (size_t region = 0; region < work->problem->region_count; region++)
        any = any || !cfm_field_is_zero(work->problem->media[region].material.reaction);
    cfm_status status =
        any ? cfm_work_claim(work, sizeof(double) * (double)image->unknowns) : CFM_OK;
    if (status || !any)
        return status;
    image->reactions = cfm_allocate(image->unknowns, sizeof(double));
    return image->reactions ? cfm_image_integrate_field(work, image, false, image->reactions)
                            : cfm_fail_memory(work->error);
}

cfm_status cfm_image_build(cfm_work *work, const cfm_geometry *geometry, cfm_image *image)
{
    const cfm_grid *grid = &work->problem->grid;
    image->base.geometry = geometry;
    image->base.order = 2;
    image->grid = *grid;
    image->axisymmetric = work->problem->axisymmetric;
    image->regions = geometry->zones.of_node;
    image->contrast = 1;
    for (int k = 0; k < grid->dim; k++) {
        image->strides[k] = 1;
        image->areas[k] = 1;
        for (int other = 0; other < grid->dim; other++) {
            image->strides[k] *= other > k ? (size_t)grid->shape[other] : 1;
            image->areas[k] *= other != k ? grid->spacing[other] : 1;
        }
    }
    cfm_status status = read_betas(work, image);
    if (!status)
        status = number_unknowns(work, image);
    if (!status && image->by_node)
        image->base.porosity = find_porosity(image);
    return status ? status : read_reactions(work, image);
}

void cfm_image_release(cfm_image *image)
{
    for (int k = 2; k >= 0; k--)
        if (k == 0 || image->resistivities[k] != image->resistivities[0])
            free(image->resistivities[k]);
    free(image->conducts);
    free(image->before);
    free(image->reactions);
}
