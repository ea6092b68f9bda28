#include "core/schemes/cfm/diagnosis/diagnosis.h"

#include "core/schemes/cfm/diagnosis/contacts.h"
#include "core/schemes/cfm/diagnosis/floating.h"
#include "core/schemes/cfm/diagnosis/variation.h"
#include "core/schemes/cfm/diagnosis/verdict.h"

/* A defect d bends u by about d L^2 / 8, and a pocket's leak is in the units of u. Data that do sum
 * to zero leave (h / L)^2 of that where they have kinks, and h / L where the order is lost. Returns
 * whether they sum to zero. */
static bool check_solvability(cfm_work *work, const cfm_nodal_solution *nodal, double variation)
{
    const cfm_grid *grid = &work->problem->grid;
    double length = 0;
    double volume = 1;
    for (int k = 0; k < grid->dim; k++) {
        length = fmax(length, grid->max[k] - grid->min[k]);
        volume *= grid->max[k] - grid->min[k];
    }
    double fineness = cfm_grid_largest_spacing(grid) / length;
    double allowed =
        fmax(cfm_order_is_lost(work->warnings) ? fineness / 8 : fineness * fineness / 8,
             CFM_NOTICEABLE_ERROR);
    double bend = fabs(nodal->defect) * length * length / 8 / variation;
    double leak = nodal->leak / variation;
    if (bend > allowed)
        cfm_warn(
            work->warnings, "incompatible", cfm_severity_of(bend), -1, NULL,
            "With no Dirichlet or Robin wall, the sources, flux jumps and wall fluxes must sum "
            "to zero, but they are out by about %.3g (over beta). The constant %.6g was taken "
            "from f/beta to make the problem solvable.",
            nodal->defect * volume, nodal->defect);
    if (leak > allowed)
        cfm_warn(
            work->warnings, "incompatible", cfm_severity_of(leak), -1, NULL,
            "Bodies shut in a part of the box where nothing fixes u, so its sources and fluxes "
            "must sum to zero, and they do not. The rest was let out evenly through its "
            "surface. Balance the data there, or give one of those bodies a dirichlet value.");
    return !(bend > allowed || leak > allowed);
}

cfm_status cfm_diagnose(cfm_work *work, const cfm_operator *left, const cfm_nodal_solution *nodal,
                        cfm_readout *readout, cfm_objection *objection)
{
    double variation = cfm_solution_variation(readout->corrections, nodal->u);
    readout->balances = check_solvability(work, nodal, variation);
    cfm_status status = cfm_check_contacts(work, readout, variation, objection);
    return status
               ? status
               : cfm_check_floating(work, readout, &left->balance.clusters, variation, objection);
}
