#include "core/schemes/simplex/mesh/draft.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

static cfm_status copy_zones(cfm_draft *draft)
{
    const cfm_zones *shared = &draft->mesh->geometry->zones;
    cfm_zones *own = &draft->mesh->zones;
    *own = *shared;
    own->capacity = own->count;
    own->items = cfm_allocate(own->count, sizeof *own->items);
    if (!own->items)
        return cfm_fail_memory(draft->work->error);
    memcpy(own->items, shared->items, own->count * sizeof *own->items);
    return CFM_OK;
}

static void release_draft(cfm_draft *draft)
{
    for (size_t c = 0; draft->cells && c < draft->mesh->cells.count; c++)
        free(draft->cells[c].simplices);
    free(draft->cells);
    free(draft->centres.items);
    free(draft->centre_numbers.entries);
    free(draft->enclosures.items);
    free(draft->on_surface.items);
    free(draft->seam_numbers.entries);
    cfm_work_unclaim(draft->work, draft->claimed);
}

cfm_status cfm_mesh_build(cfm_work *work, const cfm_geometry *geometry, cfm_mesh *mesh)
{
    static cfm_status (*const steps[])(cfm_draft *) = {copy_zones,
                                                       cfm_draft_find_touches,
                                                       cfm_draft_refine,
                                                       cfm_draft_bisect,
                                                       cfm_draft_cut,
                                                       cfm_draft_assign_zones,
                                                       cfm_draft_match_seams,
                                                       cfm_draft_find_surfaces,
                                                       cfm_draft_find_normals,
                                                       cfm_draft_find_contacts};
    *mesh = (cfm_mesh){geometry,
                       &geometry->zones.grid,
                       .vertices = CFM_LIST(double[3]),
                       .slots = CFM_LIST(cfm_slot),
                       .joints = CFM_LIST(cfm_joint),
                       .facets = CFM_LIST(cfm_mesh_facet),
                       .contacts = CFM_LIST(cfm_contact),
                       .flaws = CFM_LIST(cfm_flaw)};
    cfm_draft draft = {work, mesh, .centres = CFM_LIST(double[3]),
                       .enclosures = CFM_LIST(cfm_enclosure), .on_surface = CFM_LIST(bool)};
    cfm_status status = CFM_OK;
    for (size_t i = 0; i < sizeof steps / sizeof *steps && !status; i++) {
        status = steps[i](&draft);
        if (!status && draft.failed)
            status = cfm_fail_memory(work->error);
    }
    release_draft(&draft);
    return status;
}
