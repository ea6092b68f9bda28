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
/* Fourth powers of a length must stay within the range of a double. */
#define MAX_LENGTH 1e60

const char *cfm_version(void)
{
    return CFM_VERSION;
}

static cfm_status set_axis(cfm_grid *grid, int axis, double min, double max, size_t nodes,
                           cfm_error *error)
{
    char name = cfm_axis_name(axis);
    if (nodes < 3)
        return cfm_fail(error, CFM_INVALID, "/grid/shape",
                        "the %c axis has %zu nodes: give it at least 3", name, nodes);
    if (!isfinite(min) || !isfinite(max) || max <= min)
        return cfm_fail(error, CFM_INVALID, "/grid/max",
                        "the %c axis runs from %g to %g: make both finite, and max above min", name,
                        min, max);
    double spacing = (max - min) / (double)(nodes - 1);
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
    grid->min[axis] = min;
    grid->max[axis] = max;
    grid->spacing[axis] = spacing;
    return CFM_OK;
}

static cfm_status set_grid(cfm_grid *grid, int dim, const double *min, const double *max,
                           const size_t *shape, cfm_error *error)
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
    if (nodes > MAX_NODES || longest > MAX_AXIS_NODES)
        return cfm_fail(error, CFM_TOO_LARGE, "/grid/shape",
                        "the grid has %.3g nodes: use at most %.3g in all and %.3g along an axis",
                        nodes, MAX_NODES, MAX_AXIS_NODES);
    *grid = (cfm_grid){.dim = dim, .shape = {1, 1, 1}};
    cfm_status status = CFM_OK;
    for (int k = 0; k < dim && !status; k++)
        status = set_axis(grid, k, min[k], max[k], shape[k], error);
    return status;
}

cfm_status cfm_problem_create(int dim, const double *min, const double *max, const size_t *shape,
                              cfm_problem **problem, cfm_error *error)
{
    *problem = NULL;
    cfm_grid grid;
    cfm_status status = set_grid(&grid, dim, min, max, shape, error);
    if (status)
        return status;
    *problem = malloc(sizeof **problem);
    if (!*problem)
        return cfm_fail_memory(error);
    **problem = (cfm_problem){.grid = grid, .outside.beta = 1, .order = 4};
    return CFM_OK;
}

void cfm_problem_destroy(cfm_problem *problem)
{
    if (!problem)
        return;
    for (size_t i = 0; i < problem->field_count; i++)
        cfm_field_destroy(problem->fields[i]);
    for (size_t i = 0; i < problem->interface_count; i++)
        free(problem->interfaces[i].name);
    free(problem->fields);
    free(problem->interfaces);
    free(problem->probes);
    free(problem);
}

/* Takes over *field if its creation, whose outcome is `status`, succeeded. */
static cfm_status adopt(cfm_problem *problem, cfm_status status, cfm_field **field,
                        cfm_error *error)
{
    if (!status && !cfm_reserve(&problem->fields, &problem->field_capacity,
                                problem->field_count + 1, sizeof(cfm_field *))) {
        cfm_field_destroy(*field);
        status = cfm_fail_memory(error);
    }
    if (status)
        *field = NULL;
    else
        problem->fields[problem->field_count++] = *field;
    return status;
}

cfm_status cfm_problem_add_constant(cfm_problem *problem, const char *place, double value,
                                    cfm_field **field, cfm_error *error)
{
    cfm_status status =
        cfm_field_create_constant(&problem->grid, place ? place : "", value, field, error);
    return adopt(problem, status, field, error);
}

cfm_status cfm_problem_add_formula(cfm_problem *problem, const char *place, const char *text,
                                   cfm_field **field, cfm_error *error)
{
    cfm_status status =
        cfm_field_create_formula(&problem->grid, place ? place : "", text, field, error);
    return adopt(problem, status, field, error);
}

cfm_status cfm_problem_add_samples(cfm_problem *problem, const char *place, const double *values,
                                   const size_t *shape, const ptrdiff_t *strides, cfm_field **field,
                                   cfm_error *error)
{
    cfm_status status = cfm_field_create_samples(&problem->grid, place ? place : "", values, shape,
                                                 strides, field, error);
    return adopt(problem, status, field, error);
}

cfm_status cfm_problem_add_interface(cfm_problem *problem, const char *name,
                                     const cfm_field *level_set, bool positive_inside,
                                     cfm_error *error)
{
    if (!level_set)
        return cfm_fail(error, CFM_INVALID, "/interfaces", "an interface needs a level set");
    if (problem->interface_count == CFM_MAX_INTERFACES)
        return cfm_fail(error, CFM_TOO_LARGE, "/interfaces",
                        "there are more than %d interfaces: put bodies that share their data in "
                        "one level set",
                        CFM_MAX_INTERFACES);
    if (!cfm_reserve(&problem->interfaces, &problem->interface_capacity,
                     problem->interface_count + 1, sizeof(cfm_interface)))
        return cfm_fail_memory(error);
    char *copy = name ? strdup(name) : NULL;
    if (name && !copy)
        return cfm_fail_memory(error);
    problem->interfaces[problem->interface_count++] =
        (cfm_interface){.name = copy, .level_set = level_set, .positive_inside = positive_inside};
    return CFM_OK;
}

static cfm_interface *find_interface(cfm_problem *problem, long number, cfm_error *error)
{
    if (number >= 0 && (size_t)number < problem->interface_count)
        return &problem->interfaces[number];
    cfm_describe(error, CFM_INVALID, "/interfaces", "there is no interface %ld: add it first",
                 number);
    return NULL;
}

static cfm_medium *find_medium(cfm_problem *problem, int region, cfm_error *error)
{
    if (region == 0)
        return &problem->outside;
    cfm_interface *interface = find_interface(problem, (long)region - 1, error);
    return interface ? &interface->inside : NULL;
}

cfm_status cfm_problem_set_jump(cfm_problem *problem, int interface, const cfm_field *jump,
                                cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    found->jump = jump;
    return CFM_OK;
}

static cfm_status set_flux(cfm_problem *problem, int interface, const cfm_field *const *fields,
                           int count, cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    found->flux_is_vector = count > 1;
    for (int k = 0; k < 3; k++)
        found->flux[k] = k < count ? fields[k] : NULL;
    return CFM_OK;
}

cfm_status cfm_problem_set_flux_jump(cfm_problem *problem, int interface,
                                     const cfm_field *flux_jump, cfm_error *error)
{
    return set_flux(problem, interface, &flux_jump, 1, error);
}

cfm_status cfm_problem_set_flux_vector(cfm_problem *problem, int interface,
                                       const cfm_field *const *components, cfm_error *error)
{
    return set_flux(problem, interface, components, problem->grid.dim, error);
}

cfm_status cfm_problem_set_beta(cfm_problem *problem, int region, double beta, cfm_error *error)
{
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium)
        return CFM_INVALID;
    if (!isnormal(beta) || beta < 0) {
        char place[64] = "/beta";
        if (region > 0)
            (void)snprintf(place, sizeof place, "/interfaces/%d/inside/beta", region - 1);
        return cfm_fail(error, CFM_INVALID, place, "beta is %g: make it a positive number", beta);
    }
    medium->beta = beta;
    return CFM_OK;
}

cfm_status cfm_problem_set_source(cfm_problem *problem, int region, const cfm_field *source,
                                  cfm_error *error)
{
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium)
        return CFM_INVALID;
    medium->source = source;
    return CFM_OK;
}

cfm_status cfm_problem_set_exact(cfm_problem *problem, int region, const cfm_field *exact,
                                 cfm_error *error)
{
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium)
        return CFM_INVALID;
    medium->exact = exact;
    return CFM_OK;
}

cfm_status cfm_problem_set_wall(cfm_problem *problem, int axis, int side, cfm_wall_kind kind,
                                double alpha, const cfm_field *value, cfm_error *error)
{
    if (axis < 0 || axis >= problem->grid.dim || side < 0 || side > 1)
        return cfm_fail(error, CFM_INVALID, "/boundary", "a %d-D box has no side %d of axis %d",
                        problem->grid.dim, side, axis);
    if (kind < CFM_WALL_DIRICHLET || kind > CFM_WALL_PERIODIC)
        return cfm_fail(error, CFM_INVALID, "/boundary", "%d is not a cfm_wall_kind", (int)kind);
    if (kind != CFM_WALL_PERIODIC && !value)
        return cfm_fail(error, CFM_INVALID, "/boundary", "this kind of wall needs a value");
    if (kind == CFM_WALL_ROBIN && !(alpha >= 0 && isfinite(alpha)))
        return cfm_fail(error, CFM_INVALID, cfm_field_place(value),
                        "this Robin wall has alpha = %g: make it zero or positive, with du/dn "
                        "taken outwards",
                        alpha);
    cfm_wall *faces = problem->walls[axis];
    if (kind == CFM_WALL_PERIODIC)
        faces[0] = faces[1] = (cfm_wall){.kind = kind};
    else
        faces[side] = (cfm_wall){kind, kind == CFM_WALL_ROBIN ? alpha : 0, value};
    problem->grid.periodic[axis] =
        faces[0].kind == CFM_WALL_PERIODIC && faces[1].kind == CFM_WALL_PERIODIC;
    return CFM_OK;
}

/* A probe may miss the box by rounding. */
static cfm_status check_probe(const cfm_grid *grid, const double *point, size_t number,
                              cfm_error *error)
{
    for (int k = 0; k < grid->dim; k++) {
        double slack = 1e-6 * grid->spacing[k];
        if (point[k] >= grid->min[k] - slack && point[k] <= grid->max[k] + slack)
            continue;
        char place[64];
        (void)snprintf(place, sizeof place, "/probes/%zu", number);
        return cfm_fail(error, CFM_INVALID, place,
                        "the probe at %s is outside the box: keep %c between %g and %g",
                        cfm_format_point(grid->dim, point).text, cfm_axis_name(k), grid->min[k],
                        grid->max[k]);
    }
    return CFM_OK;
}

cfm_status cfm_problem_set_probes(cfm_problem *problem, const double *points, size_t count,
                                  cfm_error *error)
{
    size_t dim = (size_t)problem->grid.dim;
    for (size_t i = 0; i < count; i++)
        if (check_probe(&problem->grid, points + i * dim, i, error))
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
        if (value != 4 && value != 6)
            return cfm_fail(error, CFM_INVALID, "/solver/order", "the order is %d: use 4 or 6",
                            value);
        problem->order = value;
        return CFM_OK;
    case CFM_OPTION_CORRECTION:
        if (value != CFM_CORRECTION_POLYNOMIAL && value != CFM_CORRECTION_HERMITE)
            return cfm_fail(error, CFM_INVALID, "/solver/correction", "use polynomial or hermite");
        problem->correction = (cfm_correction)value;
        return CFM_OK;
    case CFM_OPTION_LINEAR:
        if (value < CFM_LINEAR_AUTO || value > CFM_LINEAR_TRANSFORM)
            return cfm_fail(error, CFM_INVALID, "/solver/linear", "use auto, superlu or transform");
        problem->linear = (cfm_linear)value;
        return CFM_OK;
    case CFM_OPTION_ESTIMATE_ERROR:
        problem->estimate_error = value != 0;
        return CFM_OK;
    case CFM_OPTION_GRADIENT:
        problem->keep_gradient = value != 0;
        return CFM_OK;
    }
    return cfm_fail(error, CFM_INVALID, "/solver", "%d is not a cfm_option", (int)option);
}

bool cfm_problem_beta_jumps(const cfm_problem *problem)
{
    for (size_t i = 0; i < problem->interface_count; i++) {
        double beta = problem->interfaces[i].inside.beta;
        if (beta != 0 && beta != problem->outside.beta)
            return true;
    }
    return false;
}

/* The length of the longest start of `text` within `limit` bytes that splits no UTF-8 character. */
static int whole_characters(const char *text, size_t limit)
{
    size_t length = strnlen(text, limit);
    while (length > 0 && ((unsigned char)text[length] & 0xC0) == 0x80)
        length--;
    return (int)length;
}

cfm_interface_text cfm_problem_name_interface(const cfm_problem *problem, int interface)
{
    cfm_interface_text out;
    const char *name = problem->interfaces[interface].name;
    if (name)
        (void)snprintf(out.text, sizeof out.text, "interface %d (\"%.*s\")", interface,
                       whole_characters(name, 60), name);
    else
        (void)snprintf(out.text, sizeof out.text, "interface %d", interface);
    return out;
}
