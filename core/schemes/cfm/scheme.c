/* The Correction Function Method as a scheme. */
#include "core/schemes/cfm/admission.h"
#include "core/schemes/cfm/diagnosis/diagnosis.h"
#include "core/schemes/cfm/fits/fitting.h"
#include "core/schemes/cfm/solving.h"
#include "core/schemes/cfm/trust.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* The share of the progress that is shown once the atlas is laid. */
#define LAID 0.15

static cfm_status prepare_fits(cfm_work *work, cfm_objection *objection,
                               cfm_corrected_prepared *own)
{
    own->blank = cfm_corrections_start(&own->atlas, cfm_fit_kind_of(work->problem));
    cfm_status status = cfm_media_build(work, &own->blank, &own->media);
    if (!status)
        status = cfm_trust_media(&own->blank, objection);
    if (!status)
        status = cfm_couplings_build(work, &own->blank, &own->couplings);
    if (!status)
        status = cfm_trust_couplings(&own->couplings, objection);
    return status ? status
                  : cfm_conductors_build(work, &own->blank, &own->couplings, &own->conductors);
}

static cfm_status prepare(cfm_work *work, const cfm_geometry *geometry, cfm_objection *objection,
                          cfm_prepared **prepared)
{
    cfm_corrected_prepared *own = cfm_allocate_zeros(1, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    own->base = (cfm_prepared){&cfm_correction_scheme, geometry, .order = work->problem->order};
    *prepared = &own->base;
    cfm_status status = cfm_trust_geometry(geometry, objection);
    if (!status)
        status = cfm_atlas_build(work, geometry, cfm_fit_kind_of(work->problem)->lay, &own->atlas);
    if (!status)
        status = cfm_trust_atlas(work, &own->atlas, objection);
    if (!status)
        status = cfm_work_report(work, "correction", LAID);
    return status ? status : prepare_fits(work, objection, own);
}

static cfm_status enclose(cfm_work *work, const cfm_prepared *prepared, cfm_system **system)
{
    cfm_corrected_system *own = cfm_allocate_zeros(1, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    own->base.prepared = prepared;
    *system = &own->base;
    return cfm_operator_build(work, &((const cfm_corrected_prepared *)prepared)->blank, &own->left);
}

static cfm_status solve(cfm_work *work, const cfm_system *system, const cfm_solution *earlier,
                        cfm_objection *objection, cfm_solution **solution)
{
    cfm_corrected_solution *own = cfm_allocate_zeros(1, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    cfm_nodal_solution nodal;
    *solution = &own->base;
    own->earlier = earlier ? &((const cfm_corrected_solution *)earlier)->corrections : NULL;
    cfm_status status =
        cfm_corrected_solve(work, (const cfm_corrected_system *)system, objection, own, &nodal);
    if (!status)
        status = cfm_trust_solution(work, &own->corrections, &nodal, objection);
    if (!status)
        status = cfm_diagnose(work, &((const cfm_corrected_system *)system)->left, &nodal,
                              &own->readout, objection);
    return status ? status : cfm_second_solve(work, &own->readout, &own->second);
}

static const cfm_readout *readout_of(const cfm_solution *solution)
{
    return &((const cfm_corrected_solution *)solution)->readout;
}

static cfm_reading read_point(const cfm_solution *solution, const double point[3], int region)
{
    return cfm_readout_probe(readout_of(solution), point, region);
}

static cfm_status differentiate(cfm_work *work, const cfm_solution *solution, bool times_beta,
                                double *vectors)
{
    return cfm_readout_differentiate(work, readout_of(solution), times_beta, vectors);
}

static cfm_status integrate(cfm_work *work, const cfm_solution *solution, cfm_integrals *integrals)
{
    return cfm_readout_integrate(work, readout_of(solution), integrals);
}

static cfm_status trace(cfm_work *work, const cfm_solution *solution, cfm_surface_mesh *meshes)
{
    return cfm_readout_trace(work, readout_of(solution), meshes);
}

static void release_solution(cfm_solution *solution)
{
    cfm_corrected_solution *own = (cfm_corrected_solution *)solution;
    cfm_second_release(own->second);
    free(solution->u);
    free(solution->potentials);
    cfm_corrections_release(&own->corrections);
    free(own);
}

static void release_system(cfm_system *system)
{
    cfm_operator_release(&((cfm_corrected_system *)system)->left);
    free(system);
}

static void release_prepared(cfm_prepared *prepared)
{
    cfm_corrected_prepared *own = (cfm_corrected_prepared *)prepared;
    cfm_conductors_release(&own->conductors);
    cfm_couplings_release(&own->couplings);
    cfm_media_release(&own->media);
    cfm_atlas_release(&own->atlas);
    free(own);
}

const cfm_scheme cfm_correction_scheme = {.admit = cfm_corrected_admit,
                                          .cost = cfm_corrected_cost,
                                          .prepare = prepare,
                                          .enclose = enclose,
                                          .solve = solve,
                                          .read = read_point,
                                          .differentiate = differentiate,
                                          .integrate = integrate,
                                          .trace = trace,
                                          .release_solution = release_solution,
                                          .release_system = release_system,
                                          .release_prepared = release_prepared};
