/* Describing what fills each region. */
#include "core/problem/problem.h"

#include "core/support/failure.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static cfm_medium *find_medium(cfm_problem *problem, int region, cfm_error *error)
{
    if (region >= 0 && (size_t)region < problem->region_count)
        return &problem->media[region];
    if (problem->voxels)
        cfm_describe(error, CFM_INVALID, "/voxels", "the voxels have no region %d", region);
    else
        cfm_describe(error, CFM_INVALID, "/interfaces", "there is no interface %ld: add it first",
                     (long)region - 1);
    return NULL;
}

cfm_status cfm_field_check_sign(const cfm_field *field, const char *name, cfm_error *error)
{
    const cfm_field_traits *traits = field ? cfm_field_get_traits(field) : NULL;
    if (traits && traits->constant && traits->value < 0)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(field),
                        "%s is %g: make it zero or positive", name, traits->value);
    return CFM_OK;
}

/* A body with a condition of its own stays one. */
static void set_insulating(cfm_problem *problem, int region, bool insulating)
{
    int body = problem->voxels ? region : region - 1;
    if (problem->voxels || (region > 0 && !problem->interfaces[body].condition.kind))
        problem->media[region].material.body = insulating ? body : CFM_NO_BODY;
}

static cfm_status set_number(cfm_problem *problem, int region, double beta, const char *place,
                             cfm_error *error)
{
    bool may_insulate = problem->voxels || region > 0;
    if (!(isnormal(beta) && beta > 0) && !(beta == 0 && may_insulate))
        return cfm_fail(error, CFM_INVALID, place, "beta is %g: make it a positive number%s", beta,
                        may_insulate ? ", or 0 for an insulator" : "");
    cfm_material *material = &problem->media[region].material;
    material->beta = beta;
    memset(material->beta_fields, 0, sizeof material->beta_fields);
    set_insulating(problem, region, beta == 0);
    return CFM_OK;
}

cfm_status cfm_problem_set_beta(cfm_problem *problem, int region, double beta, cfm_error *error)
{
    if (!find_medium(problem, region, error))
        return CFM_INVALID;
    char place[64] = "/beta";
    if (problem->voxels)
        (void)snprintf(place, sizeof place, "/voxels/materials");
    else if (region > 0)
        (void)snprintf(place, sizeof place, "/interfaces/%d/inside/beta", region - 1);
    return set_number(problem, region, beta, place, error);
}

static cfm_status check_tensor(int dim, const cfm_field *const *fields, bool *isotropic,
                               cfm_error *error)
{
    *isotropic = true;
    for (int k = 0; k < dim; k++)
        for (int l = 0; l <= k; l++) {
            const cfm_field *entry = fields[k * dim + l];
            if (!cfm_field_same(entry, fields[l * dim + k]))
                return cfm_fail(error, CFM_INVALID, cfm_field_place(entry),
                                "the tensor must be symmetric: give the same for %c%c as for %c%c",
                                cfm_axis_name(k), cfm_axis_name(l), cfm_axis_name(l),
                                cfm_axis_name(k));
            *isotropic &= k == l ? cfm_field_same(entry, fields[0]) : cfm_field_is_zero(entry);
        }
    return CFM_OK;
}

cfm_status cfm_problem_set_beta_fields(cfm_problem *problem, int region,
                                       const cfm_field *const *fields, int count, cfm_error *error)
{
    static const int entries[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
    int dim = problem->grid.dim;
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium)
        return CFM_INVALID;
    bool whole = fields && (count == 1 || count == dim * dim);
    for (int f = 0; whole && f < count; f++)
        whole = fields[f];
    if (!whole)
        return cfm_fail(error, CFM_INVALID, "/beta", "give beta as one field, or as %d", dim * dim);
    bool isotropic = true;
    if (count > 1 && check_tensor(dim, fields, &isotropic, error))
        return CFM_INVALID;
    const cfm_field_traits *traits = cfm_field_get_traits(fields[0]);
    if (isotropic && traits->constant)
        return set_number(problem, region, traits->value, cfm_field_place(fields[0]), error);
    medium->material.beta = NAN;
    for (int e = 0; e < 6; e++)
        medium->material.beta_fields[e] = (e == 0 || !isotropic) && entries[e][1] < dim
                                              ? fields[entries[e][0] * dim + entries[e][1]]
                                              : NULL;
    set_insulating(problem, region, false);
    return CFM_OK;
}

cfm_status cfm_problem_set_reaction(cfm_problem *problem, int region, const cfm_field *reaction,
                                    cfm_error *error)
{
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium || cfm_field_check_sign(reaction, "the reaction", error))
        return CFM_INVALID;
    medium->material.reaction = reaction;
    return CFM_OK;
}

cfm_status cfm_problem_set_source(cfm_problem *problem, int region, const cfm_field *source,
                                  cfm_error *error)
{
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium)
        return CFM_INVALID;
    medium->source = source;
    return CFM_OK;
}

cfm_status cfm_problem_set_exact(cfm_problem *problem, int region, const cfm_field *exact,
                                 cfm_error *error)
{
    cfm_medium *medium = find_medium(problem, region, error);
    if (!medium)
        return CFM_INVALID;
    medium->exact = exact;
    return CFM_OK;
}

cfm_material cfm_material_within(const cfm_material *own, const cfm_material *around)
{
    bool has_beta = own->beta != 0 && cfm_material_is_solved(own);
    cfm_material material = has_beta ? *own : *around;
    material.reaction = own->reaction ? own->reaction : around->reaction;
    if (!cfm_material_is_solved(own))
        material.body = own->body;
    return material;
}

bool cfm_problem_beta_jumps(const cfm_problem *problem)
{
    for (size_t region = 1; region < problem->region_count; region++) {
        double beta = problem->media[region].material.beta;
        if (beta != 0 && beta != problem->media[0].material.beta)
            return true;
    }
    return false;
}
