#include "core/schemes/cfm/readout/second.h"

#include "core/schemes/cfm/fits/media.h"
#include "core/schemes/cfm/readout/excerpt.h"
#include "core/schemes/cfm/readout/survey.h"
#include "core/schemes/cfm/solving.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* A zone whose gradient is this many times below the greatest loses over a digit. */
#define QUIET 16.0

/* Beside the flux, a miss below this is not worth a solve. */
#define NEGLIGIBLE 1e-9

/* The first gradient errs along a surface about as much as across it. If the second differs by many
 * times more, it has solved another problem, as when a mean gradient drives a current round a zone.
 */
#define GREATEST_CHANGE 100.0

/* Shares of the flux at which a miss draws a warning, and a major one. */
#define NOTICEABLE 1e-3
#define SERIOUS 1e-2

struct cfm_second {
    cfm_excerpt excerpt;
    const cfm_scheme *scheme;
    cfm_prepared *prepared;
    cfm_corrected_solution *solution;
};

static bool asks_for_fields(const cfm_problem *problem)
{
    return problem->keep_gradient || problem->keep_flux || problem->keep_surface ||
           problem->report_integrals;
}

static bool asks_for_fluxes(const cfm_problem *problem)
{
    return problem->conductivity_axes || problem->report_capacitance;
}

/* Sets which zones are quiet, and returns whether the flux in one is worse than it should be. */
static bool choose_zones(const cfm_readout *readout, const cfm_zone_survey *survey, bool *quiet)
{
    size_t count = cfm_readout_geometry(readout)->zones.count;
    double steepest = 0;
    bool worse = false;
    for (size_t z = 0; z < count; z++)
        steepest = cfm_max(survey[z].gradient, steepest);
    for (size_t z = 0; z < count; z++) {
        quiet[z] = cfm_readout_solves(readout, (int)z) && QUIET * survey[z].gradient < steepest;
        worse =
            worse || (quiet[z] && survey[z].miss > survey[z].fair + NEGLIGIBLE * survey[z].flux);
    }
    return worse;
}

/* Whether the gradient in a quiet zone will be read. A flux through a wall or an electrode is. */
static bool is_read(const cfm_excerpt *excerpt)
{
    const cfm_problem *problem = excerpt->whole.solution->problem;
    const cfm_geometry *geometry = cfm_readout_geometry(&excerpt->whole);
    bool read = asks_for_fields(problem);
    for (size_t p = 0; p < problem->probe_count && !read; p++)
        read = excerpt->kept[cfm_geometry_zone_of(geometry, problem->probes[p])];
    if (read || !asks_for_fluxes(problem))
        return read;
    for (int face = 0; face < 2 * problem->grid.dim; face++)
        read = read || problem->mean_gradient[face / 2] != 0 ||
               (excerpt->levels.touches[face / 2][face % 2] &&
                problem->walls[face / 2][face % 2].kind == CFM_WALL_DIRICHLET);
    for (size_t z = 1; z < geometry->zones.count; z++)
        read = read || (!cfm_readout_solves(&excerpt->whole, (int)z) &&
                        excerpt->kept[geometry->zones.items[z].parent]);
    return read;
}

/* It is judged only beside the first solution, whose warnings its own would repeat. It may have
 * quiet zones in turn. */
static cfm_status solve_excerpt(cfm_work *work, cfm_second *second)
{
    const cfm_scheme *scheme = second->scheme = second->excerpt.whole.solution->prepared->scheme;
    cfm_work inner = *work;
    cfm_objection objection = {0};
    cfm_system *system = NULL;
    inner.problem = second->excerpt.problem;
    inner.warnings = cfm_allocate_zeros(1, sizeof *inner.warnings);
    cfm_work_pause_progress(&inner);
    cfm_nodal_solution nodal;
    cfm_corrected_solution *own = second->solution = cfm_allocate_zeros(1, sizeof *own);
    cfm_status status = inner.warnings && own ? CFM_OK : cfm_fail_memory(work->error);
    if (!status)
        status = scheme->prepare(&inner, &second->excerpt.geometry, &objection, &second->prepared);
    if (!status)
        status = scheme->enclose(&inner, second->prepared, &system);
    if (!status)
        status = cfm_corrected_solve(&inner, (const cfm_corrected_system *)system, &objection, own,
                                     &nodal);
    if (system)
        scheme->release_system(system);
    if (!status)
        status = cfm_second_solve(&inner, &own->readout, &own->second);
    free(inner.warnings);
    work->bytes = inner.bytes;
    return status;
}

/* Whether the second solution is the better in the quiet zones together. */
static bool improves(const cfm_readout *readout, const bool *quiet, const cfm_zone_survey *before,
                     const cfm_zone_survey *after)
{
    double misses[2] = {0};
    double gradient_error = 0;
    double change = 0;
    for (size_t z = 0; z < cfm_readout_geometry(readout)->zones.count; z++)
        if (quiet[z]) {
            misses[0] = cfm_max(before[z].miss, misses[0]);
            misses[1] = cfm_max(after[z].miss, misses[1]);
            gradient_error = cfm_max(before[z].miss / readout->corrections->media->zones[z].beta,
                                     gradient_error);
            change = cfm_max(after[z].change, change);
        }
    return misses[1] < misses[0] && change <= GREATEST_CHANGE * gradient_error;
}

static void warn_of_misses(cfm_work *work, const cfm_readout *readout, const bool *quiet,
                           const cfm_zone_survey *survey)
{
    const cfm_zones *zones = &cfm_readout_geometry(readout)->zones;
    double flux = 0;
    for (size_t z = 0; z < zones->count; z++)
        flux = cfm_max(survey[z].flux, flux);
    for (size_t z = 0; z < zones->count; z++)
        if (quiet[z] && survey[z].miss > NOTICEABLE * flux + QUIET * survey[z].fair)
            cfm_warn(
                work->warnings, "inexact_flux",
                survey[z].miss > SERIOUS * flux ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR,
                zones->items[z].interface, survey[z].at,
                "In region %d the gradient is far smaller than around it, and near %s the flux "
                "errs by about %.2g, beside %.2g. u itself is not affected. Refine the grid, or "
                "set solver.order to 2.",
                zones->items[z].region, cfm_format_point(zones->grid.dim, survey[z].at).text,
                survey[z].miss, flux);
}

static cfm_status refine(cfm_work *work, cfm_readout *readout, const cfm_zone_survey *before,
                         cfm_second *second)
{
    const bool *quiet = second->excerpt.kept;
    cfm_status status = cfm_excerpt_pose(work, &second->excerpt);
    if (!status)
        status = solve_excerpt(work, second);
    if (status == CFM_NO_MEMORY || status == CFM_TOO_LARGE || status == CFM_CANCELLED)
        return status;
    readout->second = status ? NULL : &second->solution->readout;
    cfm_zone_survey *after = cfm_survey_zones(work->pool, readout);
    if (!after)
        return cfm_fail_memory(work->error);
    if (!improves(readout, quiet, before, after))
        readout->second = NULL;
    warn_of_misses(work, readout, quiet, readout->second ? after : before);
    free(after);
    return CFM_OK;
}

cfm_status cfm_second_solve(cfm_work *work, cfm_readout *readout, cfm_second **second)
{
    const cfm_problem *problem = work->problem;
    const cfm_atlas *atlas = readout->corrections->atlas;
    size_t solved = 0;
    for (size_t z = 0; z < atlas->zones.count; z++)
        solved += cfm_readout_solves(readout, (int)z);
    if (solved < 2 || !cfm_atlas_is_coupled(atlas) ||
        !(asks_for_fields(problem) || asks_for_fluxes(problem) || problem->probe_count))
        return CFM_OK;
    cfm_zone_survey *survey = cfm_survey_zones(work->pool, readout);
    bool *quiet = cfm_allocate(atlas->zones.count, sizeof *quiet);
    *second = cfm_allocate_zeros(1, sizeof **second);
    cfm_status status = survey && quiet && *second ? CFM_OK : cfm_fail_memory(work->error);
    if (!status && choose_zones(readout, survey, quiet)) {
        status = cfm_excerpt_start(work, readout, quiet, &(*second)->excerpt);
        if (!status && is_read(&(*second)->excerpt))
            status = refine(work, readout, survey, *second);
    } else {
        free(quiet);
    }
    free(survey);
    return status;
}

void cfm_second_release(cfm_second *second)
{
    if (!second)
        return;
    const cfm_scheme *scheme = second->scheme;
    if (second->solution)
        scheme->release_solution(&second->solution->base);
    if (second->prepared)
        scheme->release_prepared(second->prepared);
    cfm_excerpt_release(&second->excerpt);
    free(second);
}
