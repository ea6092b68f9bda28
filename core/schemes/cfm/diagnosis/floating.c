/* The shares below are the greatest that were measured on discs and balls with smooth data, at
 * ratios from 1e4 to 1e9, rounded up. */
#include "core/schemes/cfm/diagnosis/floating.h"

#include "core/schemes/cfm/diagnosis/verdict.h"
#include "core/schemes/cfm/fits/media.h"
#include "core/schemes/cfm/readout/survey.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* Below this ratio of what a body conducts to what holds it, no error comes near a warning. */
#define LEAST_GAIN 30.0

/* The error of the flux that leaves a body, over its area, is this share of beta / h times the
 * fifth difference of u in it. */
#define ROUGHNESS_SHARE 2e-3

/* Part of that difference is only the noise of the other side. The data make at most this share of
 * their gross flux: (h / length)^4, for data that change over four cells. */
#define DATA_SHARE 4e-3

/* What a Neumann wall lets in under a body is summed to third order in 2-D and to second in 3-D.
 * The error is this share of the gross flux, times that power of h over the body's radius. */
#define WALL_SHARE 4e-3

/* With no flux balance, it is this many times the greatest miss of the flux (survey.h): on a Robin
 * wall, and on a surface, where the misses' signs mostly cancel. */
#define WALL_MISS_SHARE 2.0
#define SURFACE_MISS_SHARE 0.05

typedef struct {
    bool floats; /* some part of it does */
    bool fed;    /* it lies on a Neumann wall with data, or a Robin wall whose data vary */
    bool fixed;  /* it lies on a Dirichlet wall or an electrode */
    double biot; /* the least alpha times the box's length of a Robin wall that it lies on, or 0 */
    /* The resistance around it, or the least 1 / (alpha beta) of a Robin body beside it; or 0. */
    double resistance;
} holding;

static void note_walls(const cfm_problem *problem, const cfm_run *run, holding *own)
{
    const cfm_grid *grid = &problem->grid;
    for (int face = 0; face < 2 * grid->dim; face++) {
        int k = face / 2;
        int index[3];
        cfm_grid_line_index(grid, run->line, face % 2 ? run->end - 1 : run->begin, index);
        if (index[k] != face % 2 * (grid->shape[k] - 1))
            continue;
        const cfm_wall *wall = &problem->walls[k][face % 2];
        double biot = wall->alpha * (grid->max[k] - grid->min[k]);
        own->fixed |= wall->kind == CFM_WALL_DIRICHLET;
        own->fed |= wall->kind == CFM_WALL_NEUMANN
                        ? !cfm_field_is_zero(wall->value)
                        : biot > 0 && !cfm_field_get_traits(wall->value)->constant;
        if (biot > 0)
            own->biot = own->biot > 0 ? fmin(own->biot, biot) : biot;
    }
}

/* From its first condition, value u + flux du/dn, on the side that is solved or else outside. */
static void note_surface(const cfm_corrections *corrections, int surface, holding *zones)
{
    const cfm_condition *first = corrections->media->conditions.of_surface[surface];
    cfm_sides sides = cfm_surface_sides(corrections->atlas->geometry, surface);
    int only = cfm_sides_only_solved(&sides);
    int side = only < 0 ? CFM_OUTSIDE : only;
    int zone = cfm_zone_beside(&corrections->atlas->zones, surface, side);
    double resistance =
        fabs(first->flux[side] / first->value[side]) / corrections->media->zones[zone].beta;
    holding *own = &zones[only < 0 ? surface : zone];
    own->fixed |= only >= 0 && resistance == 0;
    if (isfinite(resistance) && resistance > 0)
        own->resistance = own->resistance > 0 ? fmin(own->resistance, resistance) : resistance;
}

static void find_holdings(const cfm_readout *readout, const cfm_clusters *clusters, holding *zones)
{
    const cfm_zones *all = &cfm_readout_geometry(readout)->zones;
    size_t length = (size_t)cfm_grid_line_length(&all->grid);
    for (size_t r = 0; r < clusters->run_count; r++) {
        const cfm_run *run = &clusters->runs[r];
        holding *own = &zones[all->of_node[run->line * length + (size_t)run->begin]];
        own->floats |= clusters->of_run[r] != CFM_NONE || clusters->amplification > 1;
        note_walls(readout->solution->problem, run, own);
    }
    for (int surface = 1; surface < (int)all->count; surface++)
        note_surface(readout->corrections, surface, zones);
}

/* Whether a zone has a source, or data on a surface. */
static bool is_driven(const cfm_readout *readout, int zone)
{
    const cfm_problem *problem = readout->solution->problem;
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    bool driven = !cfm_field_is_zero(cfm_zone_source(&geometry->zones, problem, zone));
    for (int surface = 1; surface < (int)geometry->zones.count && !driven; surface++) {
        cfm_sides sides = cfm_surface_sides(geometry, surface);
        driven = (surface == zone || geometry->zones.items[surface].parent == zone) &&
                 !cfm_sides_have_no_data(problem, &sides);
    }
    return driven;
}

typedef struct {
    const cfm_readout *readout;
    const cfm_clusters *clusters;
    double least_beta, variation;
    cfm_zone_survey *survey; /* NULL until it is needed */
} review;

/* Half the side of a cube of its volume. */
static double radius_of(const cfm_corrections *corrections, int zone)
{
    const cfm_grid *grid = &corrections->atlas->zones.grid;
    double volume = (double)corrections->media->zones[zone].nodes;
    for (int k = 0; k < grid->dim; k++)
        volume *= grid->spacing[k];
    return pow(volume, 1.0 / grid->dim) / 2;
}

/* NULL when memory runs out. */
static const cfm_zone_survey *survey_of(cfm_work *work, review *job, int zone)
{
    if (!job->survey)
        job->survey = cfm_survey_zones(work->pool, job->readout);
    return job->survey ? &job->survey[zone] : NULL;
}

/* The flux balance keeps the fits' errors out, but not those of summing the sources. */
static cfm_status check_sources(cfm_work *work, review *job, int zone, holding held)
{
    const cfm_corrections *corrections = job->readout->corrections;
    const cfm_zones *zones = &corrections->atlas->zones;
    double beta = corrections->media->zones[zone].beta;
    double gain = fmin(beta / job->least_beta,
                       corrections->media->balanced ? INFINITY : job->clusters->amplification);
    if (!held.floats || gain < LEAST_GAIN || !(held.fed || is_driven(job->readout, zone)))
        return CFM_OK;
    const cfm_zone_survey *found = survey_of(work, job, zone);
    if (!found)
        return cfm_fail_memory(work->error);
    double h = cfm_grid_largest_spacing(&zones->grid);
    double radius = radius_of(corrections, zone);
    double gross = (found->flux + radius * found->source) / beta;
    double slope =
        ROUGHNESS_SHARE * fmin(found->roughness / h, DATA_SHARE * gross) +
        (held.fed ? WALL_SHARE * gross * pow(h / radius, zones->grid.dim == 2 ? 3 : 2) : 0);
    double error = gain * radius * slope;
    if (error > CFM_NOTICEABLE_ERROR * job->variation)
        cfm_warn(
            work->warnings, "ill_conditioned", cfm_severity_of(error / job->variation),
            zones->items[zone].interface, found->at,
            "The level of u in region %d may be off by %.1g: its beta is %.2g times that "
            "around it, and the sources and fluxes in it nearly cancel. Refine the grid, lower "
            "the ratio, or make it a conductor with its net charge.",
            zones->items[zone].region, error, beta / job->least_beta);
    return CFM_OK;
}

/* A zone that a Robin condition or a resistance barely holds has no flux balance. Order 2 conserves
 * the flux, and so has no such error, unless it must sum data: that it does far worse. */
static cfm_status check_hold(cfm_work *work, review *job, int zone, holding held,
                             cfm_objection *objection)
{
    const cfm_corrections *corrections = job->readout->corrections;
    const cfm_zone_medium *medium = &corrections->media->zones[zone];
    double radius = radius_of(corrections, zone);
    double reaction = medium->decay[0] * radius * radius;
    bool by_wall = held.biot > 0 &&
                   (held.resistance == 0 || held.biot * medium->beta * held.resistance > radius);
    double hold =
        reaction + (by_wall ? held.biot + (held.resistance > 0 ? 0 : job->least_beta / medium->beta)
                            : radius / (held.resistance * medium->beta));
    /* Behind a large resistance a zone has fits of its own, which err only if it has data. */
    bool parted = !by_wall && zone > 0 && !corrections->media->balanced &&
                  cfm_surface_body(corrections->atlas, zone) == CFM_NO_BODY;
    if (held.fixed || !(hold * LEAST_GAIN < 1) || (parted && !is_driven(job->readout, zone)))
        return CFM_OK;
    const cfm_zone_survey *found = survey_of(work, job, zone);
    if (!found)
        return cfm_fail_memory(work->error);
    const cfm_zone *own = &corrections->atlas->zones.items[zone];
    double error = (by_wall ? WALL_MISS_SHARE : SURFACE_MISS_SHARE) * found->miss / medium->beta *
                   radius / hold;
    const char *holder = by_wall ? "a Robin wall of small alpha"
                                 : "a large resistance or a Robin body of small alpha";
    if (error > CFM_SERIOUS_ERROR * job->variation && !held.fed && !is_driven(job->readout, zone))
        return cfm_object(objection, "ill_conditioned", own->interface, found->at,
                          "only %s holds the level of u in region %d", holder, own->region);
    if (error > CFM_NOTICEABLE_ERROR * job->variation)
        cfm_warn(work->warnings, "ill_conditioned", cfm_severity_of(error / job->variation),
                 own->interface, found->at,
                 "The level of u in region %d may be off by %.1g, as only %s holds it. Refine the "
                 "grid, or hold it more firmly.",
                 own->region, error, holder);
    return CFM_OK;
}

cfm_status cfm_check_floating(cfm_work *work, const cfm_readout *readout,
                              const cfm_clusters *clusters, double variation,
                              cfm_objection *objection)
{
    size_t count = cfm_readout_geometry(readout)->zones.count;
    holding *zones = cfm_allocate_zeros(count, sizeof *zones);
    if (!zones)
        return cfm_fail_memory(work->error);
    review job = {readout, clusters, INFINITY, variation, NULL};
    find_holdings(readout, clusters, zones);
    for (size_t z = 0; z < count; z++) {
        const cfm_zone_medium *medium = &readout->corrections->media->zones[z];
        job.least_beta = medium->beta > 0 ? fmin(job.least_beta, medium->beta) : job.least_beta;
    }
    cfm_status status = CFM_OK;
    for (size_t z = 0; z < count && !status; z++) {
        status = check_sources(work, &job, (int)z, zones[z]);
        if (!status)
            status = check_hold(work, &job, (int)z, zones[z], objection);
    }
    free(job.survey);
    free(zones);
    return status;
}
