#include "core/schemes/cfm/fits/media.h"

#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/sampling.h"
#include "core/schemes/cfm/fits/terms.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Up to this many different shifts, a solve for each costs less than iterating on their gaps. */
enum { MOST_EXACT_FAMILIES = 3 };

/* Otherwise a family spans this ratio, which costs a few steps more than none. */
#define FAMILY_RATIO 4.0

/* A resistance of more than this many lengths of the box, in the least beta, multiplies the fits'
 * errors in a level by over a digit. */
#define ISOLATING 3.0

double cfm_box_eigenvalue(const cfm_grid *grid)
{
    double length = 0;
    for (int k = 0; k < grid->dim; k++)
        length = fmax(length, grid->max[k] - grid->min[k]);
    return M_PI * M_PI / (length * length);
}

static bool is_solved(const cfm_atlas *atlas, int zone)
{
    return cfm_material_is_solved(&atlas->zones.items[zone].material);
}

/* Whether a term varies within some zone. */
static bool any_varies(const cfm_corrections *corrections, cfm_term term)
{
    bool found = false;
    for (int zone = 0; zone < (int)corrections->atlas->zones.count; zone++)
        found = found || isnan(cfm_term_constant(corrections, term, zone));
    return found;
}

static cfm_status sample(cfm_work *work, const cfm_corrections *corrections, cfm_media *media)
{
    cfm_status status = cfm_term_at_nodes(work, corrections, CFM_ROOT_TERM, NULL, &media->roots);
    return status ? status
                  : cfm_term_at_nodes(work, corrections, CFM_REACTION_TERM, media->roots,
                                      &media->reactions);
}

static void measure_run(const cfm_media *media, size_t node, int count, cfm_zone_medium *own)
{
    own->nodes += (size_t)count;
    if (isnan(own->beta))
        own->beta = media->roots[node + (size_t)count / 2] * media->roots[node + (size_t)count / 2];
    for (size_t i = node; own->uneven && media->reactions && i < node + (size_t)count; i++) {
        double decay = media->reactions[i] / media->roots[i];
        own->decay[0] = cfm_min(decay, own->decay[0]);
        own->decay[1] = cfm_max(decay, own->decay[1]);
    }
}

static void measure_zones(const cfm_corrections *corrections, cfm_media *media)
{
    const cfm_zones *zones = &corrections->atlas->zones;
    int length = cfm_grid_line_length(&zones->grid);
    for (int z = 0; z < (int)zones->count; z++) {
        double decay = cfm_term_constant(corrections, CFM_REACTION_TERM, z);
        media->zones[z] = (cfm_zone_medium){
            .beta = is_solved(corrections->atlas, z) ? zones->items[z].material.beta : 0,
            .decay = {isnan(decay) ? INFINITY : decay, isnan(decay) ? 0 : decay},
            .uneven = isnan(decay) || cfm_term_field(corrections, CFM_ROOT_TERM, z)};
    }
    for (size_t line = 0; line < cfm_grid_lines(&zones->grid); line++)
        for (int j = 0, end = 0; j < length; j = end) {
            size_t node = line * (size_t)length + (size_t)j;
            end = cfm_zones_run_end(zones, line, j);
            measure_run(media, node, end - j, &media->zones[zones->of_node[node]]);
        }
}

/* The shift that leaves the least ratio to a zone's own c / beta. */
static double best_shift(const cfm_zone_medium *own, double floor)
{
    if (own->decay[0] == own->decay[1])
        return own->decay[0];
    double spread = (own->decay[1] - own->decay[0]) / (own->decay[0] + floor);
    return own->decay[0] + (own->decay[0] + floor) * spread / (1 + sqrt(1 + spread));
}

/* Joins the nearest family, or starts one if none is within `ratio`. */
static void join_family(cfm_media *media, double floor, double ratio, cfm_zone_medium *own)
{
    double shift = best_shift(own, floor);
    double nearest = INFINITY;
    for (int f = 0; f < media->family_count; f++) {
        double gap = fabs(shift - media->shifts[f]) / (fmin(shift, media->shifts[f]) + floor);
        own->family = gap < nearest ? f : own->family;
        nearest = fmin(gap, nearest);
    }
    if (nearest > ratio - 1 && media->family_count < CFM_MAX_FAMILIES)
        media->shifts[own->family = media->family_count++] = shift;
}

static void group_zones(const cfm_atlas *atlas, double ratio, cfm_media *media)
{
    double floor = cfm_box_eigenvalue(&atlas->zones.grid);
    media->family_count = 0;
    for (int z = 0; z < (int)atlas->zones.count; z++)
        if (media->zones[z].nodes && is_solved(atlas, z))
            join_family(media, floor, ratio, &media->zones[z]);
    media->family_count += media->family_count == 0;
}

static void form_families(const cfm_atlas *atlas, cfm_media *media)
{
    group_zones(atlas, 1, media);
    if (media->roots || media->family_count > MOST_EXACT_FAMILIES)
        group_zones(atlas, FAMILY_RATIO, media);
    for (int z = 0; z < (int)atlas->zones.count; z++) {
        cfm_zone_medium *own = &media->zones[z];
        int around = z;
        while (around && !is_solved(atlas, around))
            around = atlas->zones.items[around].parent;
        own->family = media->zones[around].family;
        own->uneven = own->nodes && around == z &&
                      (own->uneven || own->decay[0] != media->shifts[own->family]);
        media->uneven = media->uneven || own->uneven;
    }
}

static double find_isolation(const cfm_atlas *atlas, const cfm_conditions *conditions)
{
    double greatest = 0;
    const cfm_sections *sections = &atlas->sections;
    size_t count = conditions->of_point ? cfm_sections_count_points(sections) : atlas->zones.count;
    for (size_t i = 0; i < count; i++) {
        const cfm_condition *pair =
            conditions->of_point ? conditions->of_point[i] : conditions->of_surface[i];
        const double *betas = pair[1].flux;
        if (betas[CFM_OUTSIDE] > 0)
            greatest = fmax(greatest, -pair[0].flux[CFM_OUTSIDE] *
                                          fmax(1, -betas[CFM_INSIDE] / betas[CFM_OUTSIDE]));
    }
    return greatest * sqrt(cfm_box_eigenvalue(&atlas->zones.grid)) / M_PI;
}

/* Whether a resistance, and not a ratio of betas, is what lets a region float. */
static bool is_isolated(const cfm_atlas *atlas, const cfm_media *media, double least)
{
    double greatest = 0;
    for (size_t z = 0; z < atlas->zones.count; z++)
        greatest = fmax(greatest, media->zones[z].beta);
    return media->isolation * least / greatest > ISOLATING;
}

/* The balance knows the flux through a surface between two zones, but not that into a body. An
 * electrode needs none, as it fixes the level itself. */
static bool can_balance(const cfm_atlas *atlas, const cfm_media *media)
{
    double least = INFINITY;
    for (int z = 0; z < (int)atlas->zones.count; z++)
        least = is_solved(atlas, z) ? fmin(least, media->zones[z].beta) : least;
    for (int surface = 1; surface < (int)atlas->zones.count; surface++) {
        int body = cfm_surface_body(atlas, surface);
        double beta =
            fmax(media->zones[surface].beta, media->zones[atlas->zones.items[surface].parent].beta);
        if (body != CFM_NO_BODY && beta >= CFM_FLOATING_CONTRAST * least &&
            !cfm_interface_is_electrode(&atlas->problem->interfaces[body]))
            return false;
    }
    return media->plain && !is_isolated(atlas, media, least);
}

static cfm_status continue_terms(cfm_work *work, cfm_corrections *corrections, cfm_media *media)
{
    media->tables = cfm_trefftz_tables_create(&corrections->basis);
    if (!media->tables)
        return cfm_fail_memory(work->error);
    /* Under a strong reaction u follows -g / p, and is only as accurate as they are. */
    corrections->term_degree = CFM_TREFFTZ_DEGREE;
    cfm_status status = cfm_term_continue(work, corrections, CFM_ROOT_TERM, media->roots);
    if (!status)
        status = cfm_term_continue(work, corrections, CFM_REACTION_TERM, media->reactions);
    memcpy(media->terms, corrections->terms, sizeof media->terms);
    return status;
}

cfm_status cfm_media_build(cfm_work *work, cfm_corrections *corrections, cfm_media *media)
{
    const cfm_atlas *atlas = corrections->atlas;
    *media = (cfm_media){cfm_allocate(atlas->zones.count, sizeof *media->zones), .plain = true};
    corrections->media = media;
    if (!media->zones)
        return cfm_fail_memory(work->error);
    for (int z = 0; z < (int)atlas->zones.count; z++)
        media->plain = media->plain && cfm_zone_is_plain(&atlas->zones.items[z]);
    bool varies =
        any_varies(corrections, CFM_ROOT_TERM) || any_varies(corrections, CFM_REACTION_TERM);
    cfm_status status = varies ? sample(work, corrections, media) : CFM_OK;
    if (status)
        return status;
    measure_zones(corrections, media);
    form_families(atlas, media);
    if (media->uneven && !media->roots)
        status = sample(work, corrections, media);
    if (!status && !media->plain)
        status = continue_terms(work, corrections, media);
    if (!status)
        status = cfm_conditions_read(work, corrections, &media->conditions);
    if (status)
        return status;
    media->isolation = find_isolation(atlas, &media->conditions);
    media->balanced = can_balance(atlas, media);
    return CFM_OK;
}

void cfm_media_release(cfm_media *media)
{
    free(media->zones);
    free(media->roots);
    free(media->reactions);
    free(media->tables);
    for (int term = 0; term < CFM_TERMS; term++)
        free(media->terms[term].polynomials);
    cfm_conditions_release(&media->conditions);
}
