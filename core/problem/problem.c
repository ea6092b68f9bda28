/* Building a problem: each call checks its own arguments, and check.c how they fit together. */
#include "core/problem/problem.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Node numbers along an axis, and line numbers, are ints. */
#define MAX_AXIS_NODES 1e8
#define MAX_NODES 4e9
/* An image may be shared out among many machines. */
#define MAX_VOXELS 1e13
/* Fourth powers of a length must stay within the range of a double. */
#define MAX_LENGTH 1e60

const char *cfm_version(void)
{
    return CFM_VERSION;
}

static cfm_status set_axis(cfm_grid *grid, int axis, double min, double max, size_t nodes,
                           bool voxels, cfm_error *error)
{
    char name = cfm_axis_name(axis);
    if (voxels && nodes == 0)
        return cfm_fail(error, CFM_INVALID, "/voxels", "the %c axis has no voxels: give it some",
                        name);
    if (!voxels && nodes < 3)
        return cfm_fail(error, CFM_INVALID, "/grid/shape",
                        "the %c axis has %zu nodes: give it at least 3", name, nodes);
    if (!isfinite(min) || !isfinite(max) || max <= min)
        return cfm_fail(error, CFM_INVALID, "/grid/max",
                        "the %c axis runs from %g to %g: make both finite, and max above min", name,
                        min, max);
    double spacing = (max - min) / (double)(nodes - !voxels);
    if (spacing < 1 / MAX_LENGTH || max - min > MAX_LENGTH)
        return cfm_fail(error, CFM_INVALID, "/grid/max",
                        "the spacing along %c is %g: choose units in which lengths lie between "
                        "%g and %g",
                        name, spacing, 1 / MAX_LENGTH, MAX_LENGTH);
    if (spacing < 1e6 * DBL_EPSILON * fmax(fabs(min), fabs(max)))
        return cfm_fail(error, CFM_INVALID, "/grid/min",
                        "the spacing along %c, %g, is lost in the rounding of coordinates near %g: "
                        "move the origin to the box",
                        name, spacing, max);
    grid->shape[axis] = (int)nodes;
    grid->min[axis] = voxels ? min + spacing / 2 : min;
    grid->max[axis] = voxels ? max - spacing / 2 : max;
    grid->spacing[axis] = spacing;
    return CFM_OK;
}

static cfm_status set_grid(cfm_grid *grid, int dim, const double *min, const double *max,
                           const size_t *shape, bool voxels, cfm_error *error)
{
    if (dim != 2 && dim != 3)
        return cfm_fail(error, CFM_INVALID, "/grid/shape", "the grid has %d axes: give it 2 or 3",
                        dim);
    double nodes = 1;
    double longest = 0;
    for (int k = 0; k < dim; k++) {
        nodes *= (double)shape[k];
        longest = fmax(longest, (double)shape[k]);
    }
    double most = voxels ? MAX_VOXELS : MAX_NODES;
    if (nodes > most || longest > MAX_AXIS_NODES)
        return cfm_fail(error, CFM_TOO_LARGE, "/grid/shape",
                        "the grid has %.3g nodes: use at most %.3g in all and %.3g along an axis",
                        nodes, most, MAX_AXIS_NODES);
    *grid = (cfm_grid){.dim = dim, .shape = {1, 1, 1}};
    cfm_status status = CFM_OK;
    for (int k = 0; k < dim && !status; k++)
        status = set_axis(grid, k, min[k], max[k], shape[k], voxels, error);
    return status;
}

static cfm_status create(const cfm_grid *grid, size_t regions, cfm_problem **problem,
                         cfm_error *error)
{
    cfm_problem *made = malloc(sizeof *made);
    cfm_medium *media = cfm_allocate(regions, sizeof *media);
    if (!made || !media) {
        free(made);
        free(media);
        return cfm_fail_memory(error);
    }
    for (size_t region = 0; region < regions; region++)
        media[region] = (cfm_medium){.material = {.beta = 1, .body = CFM_NO_BODY}};
    *made = (cfm_problem){.grid = *grid,
                          .media = media,
                          .region_count = regions,
                          .region_capacity = regions,
                          .parameters = CFM_LIST(cfm_parameter),
                          .order = 4};
    *problem = made;
    return CFM_OK;
}

cfm_status cfm_problem_create(int dim, const double *min, const double *max, const size_t *shape,
                              cfm_problem **problem, cfm_error *error)
{
    *problem = NULL;
    cfm_grid grid;
    cfm_status status = set_grid(&grid, dim, min, max, shape, false, error);
    return status ? status : create(&grid, 1, problem, error);
}

cfm_status cfm_problem_create_voxels(int dim, const double *min, const double *max,
                                     const size_t *shape, const uint16_t *regions, int region_count,
                                     cfm_problem **problem, cfm_error *error)
{
    *problem = NULL;
    if (region_count < 1 || region_count > UINT16_MAX)
        return cfm_fail(error, CFM_INVALID, "/voxels/materials",
                        "there are %d materials: give from 1 to %d, or a beta for each voxel",
                        region_count, UINT16_MAX);
    cfm_grid grid;
    cfm_status status = set_grid(&grid, dim, min, max, shape, true, error);
    if (!status)
        status = create(&grid, (size_t)region_count, problem, error);
    if (status)
        return status;
    (*problem)->voxels = true;
    (*problem)->voxel_regions = regions;
    return CFM_OK;
}

void cfm_problem_destroy(cfm_problem *problem)
{
    if (!problem)
        return;
    for (size_t i = 0; i < problem->field_count; i++)
        cfm_field_destroy(problem->fields[i]);
    for (size_t i = 0; i < problem->interface_count && !problem->is_variant; i++)
        free(problem->interfaces[i].name);
    for (size_t i = 0; i < problem->parameters.count; i++)
        free(((cfm_parameter *)problem->parameters.items)[i].name);
    for (int face = 0; face < 6; face++)
        cfm_wall_clear(&problem->walls[face / 2][face % 2]);
    free(problem->parameters.items);
    free(problem->media);
    if (!problem->is_variant) {
        free(problem->charges);
        free(problem->probes);
    }
    free(problem->fields);
    free(problem->interfaces);
    free(problem);
}

/* Item `number` of the probes or the charges, which may miss the box by rounding. */
static cfm_status check_within(const cfm_problem *problem, const double *point, const char *noun,
                               size_t number, cfm_error *error)
{
    const cfm_grid *grid = &problem->grid;
    for (int k = 0; k < grid->dim; k++) {
        double min = cfm_problem_face(problem, k, 0);
        double max = cfm_problem_face(problem, k, 1);
        double slack = 1e-6 * grid->spacing[k];
        if (point[k] >= min - slack && point[k] <= max + slack)
            continue;
        char place[64];
        (void)snprintf(place, sizeof place, "/%ss/%zu", noun, number);
        return cfm_fail(error, CFM_INVALID, place,
                        "the %s at %s is outside the box: keep %c between %g and %g", noun,
                        cfm_format_point(grid->dim, point).text, cfm_axis_name(k), min, max);
    }
    return CFM_OK;
}

cfm_status cfm_problem_set_charges(cfm_problem *problem, const double *rows, size_t count,
                                   cfm_error *error)
{
    size_t dim = (size_t)problem->grid.dim;
    for (size_t i = 0; i < count; i++) {
        if (check_within(problem, rows + i * (dim + 1), "charge", i, error))
            return CFM_INVALID;
        if (!isfinite(rows[i * (dim + 1) + dim]))
            return cfm_fail(error, CFM_INVALID, "/charges",
                            "charge %zu is not a finite number: give it one", i);
    }
    cfm_charge *copy = cfm_allocate_zeros(count, sizeof *copy);
    if (!copy)
        return cfm_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        memcpy(copy[i].at, rows + i * (dim + 1), dim * sizeof(double));
        copy[i].charge = rows[i * (dim + 1) + dim];
    }
    free(problem->charges);
    problem->charges = copy;
    problem->charge_count = count;
    return CFM_OK;
}

cfm_status cfm_problem_set_probes(cfm_problem *problem, const double *points, size_t count,
                                  cfm_error *error)
{
    size_t dim = (size_t)problem->grid.dim;
    for (size_t i = 0; i < count; i++)
        if (check_within(problem, points + i * dim, "probe", i, error))
            return CFM_INVALID;
    double(*copy)[3] = cfm_allocate_zeros(count, sizeof *copy);
    if (!copy)
        return cfm_fail_memory(error);
    for (size_t i = 0; i < count; i++)
        memcpy(copy[i], points + i * dim, dim * sizeof(double));
    free(problem->probes);
    problem->probes = copy;
    problem->probe_count = count;
    return CFM_OK;
}

cfm_status cfm_problem_set_option(cfm_problem *problem, cfm_option option, int value,
                                  cfm_error *error)
{
    switch (option) {
    case CFM_OPTION_ORDER:
        if (value != 2 && value != 4 && value != 6)
            return cfm_fail(error, CFM_INVALID, "/solver/order", "the order is %d: use 2, 4 or 6",
                            value);
        problem->order = value;
        return CFM_OK;
    case CFM_OPTION_CORRECTION:
        if (value != CFM_CORRECTION_POLYNOMIAL && value != CFM_CORRECTION_HERMITE)
            return cfm_fail(error, CFM_INVALID, "/solver/correction", "use polynomial or hermite");
        problem->correction = (cfm_correction)value;
        return CFM_OK;
    case CFM_OPTION_LINEAR:
        if (value < CFM_LINEAR_AUTO || value > CFM_LINEAR_MULTIGRID)
            return cfm_fail(error, CFM_INVALID, "/solver/linear",
                            "use auto, superlu, transform or multigrid");
        problem->linear = (cfm_linear)value;
        return CFM_OK;
    case CFM_OPTION_CONDUCTIVITY:
        if (value < 0 || value >= 1 << problem->grid.dim)
            return cfm_fail(error, CFM_INVALID, "/report/conductivity",
                            "name only axes that a %d-D box has", problem->grid.dim);
        problem->conductivity_axes = (unsigned)value;
        return CFM_OK;
    default:
        break;
    }
    bool *const switches[] = {[CFM_OPTION_ESTIMATE_ERROR] = &problem->estimate_error,
                              [CFM_OPTION_GRADIENT] = &problem->keep_gradient,
                              [CFM_OPTION_FLUX] = &problem->keep_flux,
                              [CFM_OPTION_SURFACE] = &problem->keep_surface,
                              [CFM_OPTION_INTEGRALS] = &problem->report_integrals,
                              [CFM_OPTION_CAPACITANCE] = &problem->report_capacitance,
                              [CFM_OPTION_AXISYMMETRIC] = &problem->axisymmetric};
    if ((size_t)option >= sizeof switches / sizeof *switches)
        return cfm_fail(error, CFM_INVALID, "/solver", "%d is not a cfm_option", (int)option);
    *switches[option] = value != 0;
    return CFM_OK;
}
