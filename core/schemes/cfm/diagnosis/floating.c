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

/* With no flux balance, it is this many times the greatest miss of the flux (survey.h). */
#define MISS_SHARE 2.0

typedef struct {
    bool floats; /* some part of it does */
    bool fed;    /* it lies on a Neumann wall that has data */
    double biot; /* the least alpha times the box's length of a Robin wall that it lies on, or 0 */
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
        own->fed |= wall->kind == CFM_WALL_NEUMANN && !cfm_field_is_zero(wall->value);
        if (biot > 0)
            own->biot = own->biot > 0 ? fmin(own->biot, biot) : biot;
    }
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

static double level_error(const review *job, int zone, holding held, double gain)
{
    const cfm_corrections *corrections = job->readout->corrections;
    const cfm_grid *grid = &corrections->atlas->zones.grid;
    const cfm_zone_medium *medium = &corrections->media->zones[zone];
    const cfm_zone_survey *found = &job->survey[zone];
    double h = cfm_grid_largest_spacing(grid);
    double volume = (double)medium->nodes;
    for (int k = 0; k < grid->dim; k++)
        volume *= grid->spacing[k];
    double radius = pow(volume, 1.0 / grid->dim) / 2;
    double gross = (found->flux + radius * found->source) / medium->beta;
    double slope = ROUGHNESS_SHARE * fmin(found->roughness / h, DATA_SHARE * gross) +
                   (held.fed ? WALL_SHARE * gross * pow(h / radius, grid->dim == 2 ? 3 : 2) : 0);
    return gain * radius * (held.floats ? slope : MISS_SHARE * found->miss / medium->beta);
}

static cfm_status check_zone(cfm_work *work, review *job, int zone, holding held)
{
    const cfm_media *media = job->readout->corrections->media;
    double beta = media->zones[zone].beta;
    double gain = held.floats     ? beta / job->least_beta
                  : held.biot > 0 ? beta / (job->least_beta + held.biot * beta)
                                  : 0;
    if (held.floats && !media->balanced)
        gain = fmin(gain, job->clusters->amplification);
    if (gain < LEAST_GAIN || (held.floats && !held.fed && !is_driven(job->readout, zone)))
        return CFM_OK;
    if (!job->survey)
        job->survey = cfm_survey_zones(work->pool, job->readout);
    if (!job->survey)
        return cfm_fail_memory(work->error);
    double error = level_error(job, zone, held, gain);
    const cfm_zone *own = &cfm_readout_geometry(job->readout)->zones.items[zone];
    if (error > CFM_NOTICEABLE_ERROR * job->variation)
        cfm_warn(work->warnings, "ill_conditioned", cfm_severity_of(error / job->variation),
                 own->interface, job->survey[zone].at,
                 "The level of u in region %d may be off by %.1g. Its beta is %.2g times that "
                 "around it, and %s. Refine the grid, lower the ratio, or %s.",
                 own->region, error, beta / job->least_beta,
                 held.floats ? "the sources and fluxes in it nearly cancel"
                             : "only a Robin wall of small alpha holds it",
                 held.floats ? "make it a conductor with its net charge" : "use a Neumann wall");
    return CFM_OK;
}

cfm_status cfm_check_floating(cfm_work *work, const cfm_readout *readout,
                              const cfm_clusters *clusters, double variation)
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
    for (size_t z = 0; z < count && !status; z++)
        status = check_zone(work, &job, (int)z, zones[z]);
    free(job.survey);
    free(zones);
    return status;
}
