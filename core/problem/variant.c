/* Copies of a problem, for the further solves that reports and estimates make. */
#include "core/problem/problem.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

static void *duplicate(const void *items, size_t count, size_t size)
{
    void *copy = cfm_allocate(count, size);
    if (copy && count)
        memcpy(copy, items, count * size);
    return copy;
}

/* Each face's list ends early where memory runs out. */
static bool duplicate_wall_parts(cfm_problem *copy)
{
    bool whole = true;
    for (int face = 0; face < 6; face++)
        for (cfm_wall *part = &copy->walls[face / 2][face % 2]; part && part->otherwise;
             part = part->otherwise) {
            part->otherwise = duplicate(part->otherwise, 1, sizeof *part);
            whole = whole && part->otherwise;
        }
    return whole;
}

static cfm_status clear_data(cfm_problem *copy, cfm_error *error)
{
    cfm_field *zero = NULL;
    cfm_status status = cfm_problem_add_constant(copy, "/report", 0, &zero, error);
    for (size_t region = 0; region < copy->region_count; region++)
        copy->media[region] = (cfm_medium){.material = copy->media[region].material};
    for (cfm_interface *interface = copy->interfaces;
         interface < copy->interfaces + copy->interface_count; interface++) {
        interface->jump = interface->flux[0] = interface->flux[1] = interface->flux[2] = NULL;
        interface->condition.value = interface->condition.value ? zero : NULL;
        interface->charge = 0;
    }
    for (int face = 0; face < 6; face++)
        for (cfm_wall *part = &copy->walls[face / 2][face % 2]; part; part = part->otherwise)
            part->value = part->value ? zero : NULL;
    memset(copy->mean_gradient, 0, sizeof copy->mean_gradient);
    copy->charge_count = 0;
    return status;
}

cfm_status cfm_problem_create_variant(const cfm_problem *problem, bool data, cfm_problem **variant,
                                      cfm_error *error)
{
    cfm_problem *copy = duplicate(problem, 1, sizeof *problem);
    *variant = NULL;
    if (!copy)
        return cfm_fail_memory(error);
    copy->is_variant = true;
    copy->fields = NULL;
    copy->field_count = copy->field_capacity = 0;
    copy->parameters = CFM_LIST(cfm_parameter);
    copy->interfaces =
        duplicate(problem->interfaces, problem->interface_count, sizeof(cfm_interface));
    copy->interface_capacity = problem->interface_count;
    copy->media = duplicate(problem->media, problem->region_count, sizeof(cfm_medium));
    copy->region_capacity = problem->region_count;
    cfm_status status = duplicate_wall_parts(copy) && copy->interfaces && copy->media
                            ? CFM_OK
                            : cfm_fail_memory(error);
    if (!status && !data)
        status = clear_data(copy, error);
    if (status)
        cfm_problem_destroy(copy);
    else
        *variant = copy;
    return status;
}
