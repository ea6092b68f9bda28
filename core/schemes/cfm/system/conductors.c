#include "core/schemes/cfm/system/conductors.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/piece.h"
#include "core/schemes/cfm/quadrature/facet.h"
#include "core/support/memory.h"

enum { POINTS_ACROSS = 3, NODE_GRAIN = 256 };

typedef struct {
    uint32_t patch;
    double x[3];
    double flux[3]; /* beta times the area times the normal into the body */
} flux_point;

typedef struct {
    const cfm_corrections *corrections;
    cfm_domain box;
} laying;

/* The conductor around which a patch lies, or CFM_NO_BODY. */
static int conductor_at(const cfm_atlas *atlas, size_t patch)
{
    int body = cfm_surface_body(atlas, atlas->patches.items[patch].surface);
    return body != CFM_NO_BODY && atlas->problem->interfaces[body].conductor ? body : CFM_NO_BODY;
}

static int solved_side(const cfm_atlas *atlas, size_t patch)
{
    return !cfm_surface_body_side(&atlas->zones, atlas->patches.items[patch].surface);
}

static void add_facet(const laying *job, const int index[3], const cfm_link *link, cfm_list *out)
{
    const cfm_atlas *atlas = job->corrections->atlas;
    uint32_t patch = atlas->patches.ghosts[link->ghost].patch;
    int side = solved_side(atlas, patch);
    cfm_cut_edge edge = {{index[0], index[1], index[2]},
                         cfm_neighbour_axis(link->neighbour),
                         .surface = link->surface};
    edge.step = cfm_neighbour_step(link->neighbour, edge.axis);
    cfm_surface_facet facet;
    cfm_surface_facet_lay(&job->box, &edge, POINTS_ACROSS, &facet);
    cfm_points points;
    double beta[CFM_BATCH];
    points.count = facet.count;
    for (int p = 0; p < facet.count; p++)
        cfm_points_set(&points, job->box.grid, p, facet.rays[p].x);
    cfm_side_beta(job->corrections, patch, side, &points, beta);
    for (int p = 0; p < facet.count; p++) {
        const cfm_ray *ray = &facet.rays[p];
        flux_point point = {patch, .x = {ray->x[0], ray->x[1], ray->x[2]}};
        for (int k = 0; k < 3; k++)
            point.flux[k] = (side == CFM_OUTSIDE ? -1 : 1) * beta[p] * ray->area * ray->normal[k];
        cfm_list_append(out, &point);
    }
}

/* Each cut edge is taken from its end within the surface. */
static void lay_points(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const laying *job = shared;
    const cfm_atlas *atlas = job->corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (size_t b = begin; b < end; b++)
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
            const cfm_link *link = &patches->links[l];
            const int *index = atlas->band.nodes[b].index;
            if (cfm_neighbour_axis(link->neighbour) >= 0 &&
                cfm_zone_within(&atlas->zones, cfm_zone_at(&atlas->zones, index), link->surface) &&
                conductor_at(atlas, patches->ghosts[link->ghost].patch) != CFM_NO_BODY)
                add_facet(job, index, link, out);
        }
}

static int by_patch(const void *left, const void *right)
{
    const flux_point *a = left;
    const flux_point *b = right;
    if (a->patch != b->patch)
        return a->patch < b->patch ? -1 : 1;
    for (int k = 0; k < 3; k++)
        if (a->x[k] != b->x[k])
            return a->x[k] < b->x[k] ? -1 : 1;
    return 0;
}

/* The next points of one patch, so that their slopes sum to a charge. Returns where they end. */
static const flux_point *fill_cloud(const cfm_corrections *corrections, const flux_point *point,
                                    const flux_point *end, cfm_cloud *cloud)
{
    cloud->count = 0;
    for (uint32_t patch = point->patch;
         point < end && point->patch == patch && cloud->count < CFM_BATCH; point++) {
        for (int k = 0; k < 3; k++)
            cloud->direction[k][cloud->count] = point->flux[k] / corrections->scale;
        cfm_cloud_add(cloud, corrections, patch, point->x);
    }
    cfm_cloud_pad(cloud);
    return point;
}

/* Adds one patch's part of its conductor's charge. Returns where its points end. */
static const flux_point *measure_patch(const cfm_corrections *corrections, const flux_point *point,
                                       cfm_scratch *scratch, cfm_conductors *conductors)
{
    const flux_point *end = (const flux_point *)conductors->points.items + conductors->points.count;
    size_t patch = point->patch;
    size_t body = (size_t)conductor_at(corrections->atlas, patch);
    cfm_coupled_fit fit;
    cfm_weigher weigher;
    uint32_t nodes[CFM_MAX_CLOUD];
    double weights[CFM_MAX_CLOUD];
    double target[CFM_MAX_UNKNOWNS] = {0};
    cfm_coupled_factor_patch(corrections, patch, scratch, &fit);
    cfm_weigher_start(&fit, nodes, &weigher);
    while (point < end && point->patch == patch) {
        point = fill_cloud(corrections, point, end, &scratch->targets);
        cfm_target_add_slopes(&fit, &scratch->targets, target);
    }
    cfm_response response = cfm_weigh_target(&weigher, target, weights);
    conductors->capacities[body] += response.datum;
    for (int i = 0; i < weigher.count; i++) {
        response.level -= weights[i];
        cfm_list_append(&conductors->feedback.measures, &(cfm_entry){body, nodes[i], weights[i]});
    }
    cfm_list_append(&conductors->feedback.measures,
                    &(cfm_entry){body, weigher.base, response.level});
    return point;
}

static void close_loop(const cfm_couplings *couplings, cfm_conductors *conductors)
{
    const cfm_patches *patches = &couplings->atlas->patches;
    cfm_feedback *feedback = &conductors->feedback;
    cfm_entry *measures = feedback->measures.items;
    for (size_t i = 0; i < feedback->measures.count; i++)
        measures[i].value /= -conductors->capacities[measures[i].row];
    for (size_t g = 0; g < patches->ghost_count; g++) {
        int body = conductor_at(couplings->atlas, patches->ghosts[g].patch);
        if (body != CFM_NO_BODY)
            cfm_list_append(
                &feedback->spreads,
                &(cfm_entry){g, (size_t)body, couplings->extrapolations[g].response.datum});
    }
}

cfm_status cfm_conductors_build(cfm_work *work, const cfm_corrections *corrections,
                                const cfm_couplings *couplings, cfm_conductors *conductors)
{
    const cfm_atlas *atlas = corrections->atlas;
    *conductors = (cfm_conductors){CFM_NO_FEEDBACK, .points = CFM_LIST(flux_point)};
    for (size_t k = 0; k < atlas->problem->interface_count; k++)
        if (atlas->problem->interfaces[k].conductor)
            conductors->feedback.count = atlas->problem->interface_count;
    if (conductors->feedback.count == 0)
        return CFM_OK;
    cfm_list *list = &conductors->points;
    laying job = {corrections, cfm_domain_of_box(atlas->geometry, false)};
    cfm_scratch *scratch = cfm_scratch_create(work->pool, cfm_most_columns(atlas->problem));
    conductors->capacities = cfm_allocate_zeros(conductors->feedback.count, sizeof(double));
    bool ready = scratch && conductors->capacities &&
                 cfm_collect(work->pool, atlas->band.count, NODE_GRAIN, lay_points, &job, list);
    if (ready) {
        const flux_point *first = list->items;
        qsort(list->items, list->count, list->size, by_patch);
        for (const flux_point *point = first; point < first + list->count;)
            point = measure_patch(corrections, point, scratch, conductors);
        close_loop(couplings, conductors);
    }
    cfm_scratch_destroy(scratch, work->pool);
    cfm_status status = ready ? cfm_work_claim(work, (double)(list->count * list->size))
                              : cfm_fail_memory(work->error);
    return status ? status : cfm_feedback_claim(work, &conductors->feedback);
}

void cfm_conductors_release(cfm_conductors *conductors)
{
    cfm_feedback_release(&conductors->feedback);
    free(conductors->capacities);
    free(conductors->points.items);
}

static double charge_of_known(const cfm_corrections *corrections, const flux_point *first,
                              int count)
{
    const cfm_atlas *atlas = corrections->atlas;
    int zone = cfm_zone_beside(&atlas->zones, atlas->patches.items[first->patch].surface,
                               solved_side(atlas, first->patch));
    const cfm_field *known = corrections->problem->media[atlas->zones.items[zone].region].known;
    if (!known)
        return 0;
    cfm_points points;
    cfm_values values;
    points.count = count;
    for (int i = 0; i < count; i++)
        cfm_points_set(&points, &atlas->zones.grid, i, first[i].x);
    cfm_field_evaluate(known, &points, cfm_problem_degree(atlas->problem), 1, &values);
    double sum = 0;
    for (int i = 0; i < count; i++)
        for (int k = 0; k < 3; k++)
            sum += first[i].flux[k] * values.gradient[k][i];
    return sum;
}

void cfm_conductors_offsets(const cfm_conductors *conductors, const cfm_corrections *corrections,
                            double *offsets)
{
    const cfm_atlas *atlas = corrections->atlas;
    for (size_t k = 0; k < conductors->feedback.count; k++)
        offsets[k] = corrections->problem->interfaces[k].charge;
    const flux_point *point = conductors->points.items;
    for (size_t left = conductors->points.count; left > 0;) {
        cfm_cloud cloud;
        double values[CFM_BATCH] = {0};
        double slopes[CFM_BATCH] = {0};
        fill_cloud(corrections, point, point + left, &cloud);
        cfm_side_add(corrections, point->patch, solved_side(atlas, point->patch), &cloud,
                     (cfm_columns){values, slopes, 0});
        double charge = charge_of_known(corrections, point, cloud.count);
        for (int i = 0; i < cloud.count; i++)
            charge += slopes[i];
        offsets[conductor_at(atlas, point->patch)] -= charge;
        point += cloud.count;
        left -= (size_t)cloud.count;
    }
    for (size_t k = 0; k < conductors->feedback.count; k++)
        offsets[k] = conductors->capacities[k] == 0 ? 0 : offsets[k] / conductors->capacities[k];
}
