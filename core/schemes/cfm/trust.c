#include "core/schemes/cfm/trust.h"

static cfm_status object_to_patch(const cfm_atlas *atlas, size_t number, cfm_objection *objection)
{
    const cfm_patch *patch = &atlas->patches.items[number];
    int interface = atlas->zones.items[patch->surface].interface;
    return cfm_object(objection, "under_resolved", interface, patch->centre,
                      "%s has a corner, a gap or a thin part near %s",
                      cfm_problem_name_interface(atlas->problem, interface).text,
                      cfm_format_point(atlas->zones.grid.dim, patch->centre).text);
}

cfm_status cfm_trust_shapes(cfm_work *work, const cfm_atlas *atlas, cfm_objection *objection)
{
    (void)work, (void)atlas, (void)objection;
    return CFM_OK;
}

cfm_status cfm_trust_media(const cfm_corrections *corrections, cfm_objection *objection)
{
    (void)corrections, (void)objection;
    return CFM_OK;
}

cfm_status cfm_trust_couplings(const cfm_couplings *couplings, cfm_objection *objection)
{
    return couplings->unfit == SIZE_MAX
               ? CFM_OK
               : object_to_patch(couplings->atlas, couplings->unfit, objection);
}

cfm_status cfm_trust_fits(const cfm_corrections *corrections, cfm_objection *objection)
{
    for (size_t p = 0; p < corrections->atlas->patches.count; p++)
        if (isinf(corrections->misfits[p]))
            return object_to_patch(corrections->atlas, p, objection);
    return CFM_OK;
}

cfm_status cfm_trust_solution(cfm_work *work, const cfm_corrections *corrections,
                              const cfm_nodal_solution *solution, cfm_objection *objection)
{
    (void)work, (void)corrections, (void)solution, (void)objection;
    return CFM_OK;
}
