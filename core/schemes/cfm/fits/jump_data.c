#include "core/schemes/cfm/fits/jump_data.h"

#include "core/geometry/projection.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <string.h>

/* Over a cell. A surface that bends more is far from resolved. */
#define TIGHTEST_BEND 8.0

static bool uses_kappa(const cfm_interface *interface)
{
    bool found = interface->jump && cfm_field_get_traits(interface->jump)->uses_kappa;
    for (int k = 0; k < 3; k++)
        found =
            found || (interface->flux[k] && cfm_field_get_traits(interface->flux[k])->uses_kappa);
    return found;
}

/* kappa = div n = (trace H - n.Hn) / |grad phi|, which has no bound where the slope vanishes. */
static void find_curvature(const cfm_level_set *level_set, double limit, cfm_points *points,
                           cfm_values *values)
{
    cfm_level_set_evaluate(level_set, points, 2, values);
    for (int i = 0; i < points->count; i++) {
        double n[3] = {values->gradient[0][i], values->gradient[1][i], values->gradient[2][i]};
        double slope = cfm_normalise(n);
        double sum =
            -2 * (values->hessian[3][i] * n[0] * n[1] + values->hessian[4][i] * n[0] * n[2] +
                  values->hessian[5][i] * n[1] * n[2]);
        for (int k = 0; k < 3; k++)
            sum += values->hessian[k][i] * (1 - n[k] * n[k]);
        /* A level set without a slope is rough, and has been reported as such. */
        points->kappa[i] = isnan(slope) ? 0 : cfm_max(cfm_min(sum / slope, limit), -limit);
    }
}

/* Returns whether gaps in the samples lowered the degree. */
static bool read_field(const cfm_geometry *geometry, const cfm_field *field,
                       const cfm_points *points, cfm_values *values)
{
    if (!field) {
        memset(values->value, 0, sizeof values->value);
        return false;
    }
    int degree = cfm_problem_degree(geometry->problem);
    cfm_field_evaluate(field, points, degree, 0, values);
    const cfm_frame *frame = cfm_field_frame(field);
    for (int k = 0; frame && k < frame->local.dim; k++)
        degree = cfm_clamp(frame->local.shape[k] - 1, 0, degree);
    bool lowered = false;
    for (int i = 0; i < points->count; i++)
        lowered = lowered || (values->degree[i] < degree && isfinite(values->value[i]));
    return lowered;
}

bool cfm_jump_data_read(const cfm_geometry *geometry, int surface,
                        const cfm_surface_point *const *points, int count, cfm_jump_data *data)
{
    const cfm_interface *interface = cfm_surface_interface(geometry, surface);
    cfm_points batch;
    cfm_values values;
    batch.count = count;
    for (int i = 0; i < count; i++) {
        cfm_points_set(&batch, &geometry->zones.grid, i, points[i]->x);
        for (int k = 0; k < 3; k++)
            batch.normal[k][i] = points[i]->normal[k];
    }
    if (uses_kappa(interface))
        find_curvature(cfm_surface_level_set(geometry, surface),
                       TIGHTEST_BEND / geometry->sites.tiling.unit, &batch, &values);
    bool lowered = read_field(geometry, interface->jump, &batch, &values);
    for (int i = 0; i < count; i++)
        data[i] = (cfm_jump_data){values.value[i], 0};
    for (int k = 0; k < (interface->flux_is_vector ? geometry->zones.grid.dim : 1); k++) {
        lowered |= read_field(geometry, interface->flux[k], &batch, &values);
        for (int i = 0; i < count; i++)
            data[i].flux += values.value[i] * (interface->flux_is_vector ? batch.normal[k][i] : 1);
    }
    return lowered;
}

typedef struct {
    const cfm_geometry *geometry;
    cfm_jump_data *data;
    cfm_first_fault thin; /* a surface whose data have too many gaps */
} sampling;

static void sample_group(void *shared, int surface, const size_t *numbers, int sections)
{
    sampling *job = shared;
    const cfm_sections *all = &job->geometry->sections;
    const cfm_surface_point *points[CFM_BATCH];
    cfm_jump_data data[CFM_BATCH];
    int count = 0;
    for (int s = 0; s < sections; s++)
        for (int p = 0; p < all->points_each; p++) {
            size_t number = numbers[s] * (size_t)all->points_each + (size_t)p;
            job->data[number] = (cfm_jump_data){NAN, NAN};
            if (all->points[number].area > 0)
                points[count++] = &all->points[number];
        }
    if (count && cfm_jump_data_read(job->geometry, surface, points, count, data))
        cfm_first_fault_note(&job->thin, (size_t)surface);
    for (int i = 0; i < count; i++)
        job->data[points[i] - all->points] = data[i];
}

static void sample_sections(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const sampling *job = shared;
    const cfm_sections *sections = &job->geometry->sections;
    cfm_sites_by_surface(sections->sites.items, begin, end, CFM_BATCH / sections->points_each,
                         sample_group, shared);
}

static bool within_box(const cfm_grid *grid, const double x[3])
{
    bool within = true;
    for (int k = 0; k < grid->dim; k++)
        within = within && (grid->periodic[k] || (x[k] >= grid->min[k] && x[k] <= grid->max[k]));
    return within;
}

/* The first of an interface's flux fields that has no value at a point. */
static const cfm_field *missing_flux(const cfm_geometry *geometry, const cfm_interface *interface,
                                     const cfm_surface_point *point)
{
    cfm_points batch = {.count = 1};
    cfm_values values;
    cfm_points_set(&batch, &geometry->zones.grid, 0, point->x);
    const cfm_field *last = NULL;
    for (int k = 0; k < 3; k++) {
        read_field(geometry, interface->flux[k], &batch, &values);
        last = interface->flux[k] ? interface->flux[k] : last;
        if (!isfinite(values.value[0]))
            break;
    }
    return last;
}

static cfm_status check_data(cfm_work *work, const cfm_geometry *geometry,
                             const cfm_jump_data *data, size_t count)
{
    const cfm_sections *sections = &geometry->sections;
    for (size_t i = 0; i < count; i++) {
        const cfm_surface_point *point = &sections->points[i];
        if (isfinite(data[i].jump + data[i].flux) || point->area == 0 ||
            !within_box(&geometry->zones.grid, point->x))
            continue;
        int surface = sections->sites.items[i / (size_t)sections->points_each].surface;
        const cfm_interface *interface = cfm_surface_interface(geometry, surface);
        const cfm_field *field =
            isfinite(data[i].jump) ? missing_flux(geometry, interface, point) : interface->jump;
        return cfm_work_fail_missing(work, field, point->x, "on the interface");
    }
    return CFM_OK;
}

cfm_status cfm_jump_data_sample(cfm_work *work, const cfm_geometry *geometry, cfm_jump_data **data)
{
    const cfm_sections *sections = &geometry->sections;
    size_t count = sections->sites.count * (size_t)sections->points_each;
    *data = cfm_allocate(count, sizeof **data);
    if (!*data)
        return cfm_fail_memory(work->error);
    sampling job = {geometry, *data, CFM_NO_FAULT};
    cfm_pool_run(work->pool, sections->sites.count, CFM_BATCH, sample_sections, &job);
    int thin = job.thin == CFM_NO_FAULT ? -1 : geometry->zones.items[job.thin].interface;
    if (thin >= 0)
        cfm_warn(work->warnings, "thin_band", thin, NULL,
                 "The jumps of %s are sampled in too thin a band, and the order drops. Give values "
                 "at least %d cells wide on each side of the interface.",
                 cfm_problem_name_interface(work->problem, thin).text,
                 cfm_problem_degree(work->problem));
    return check_data(work, geometry, *data, count);
}
