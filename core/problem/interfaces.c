/* Describing the interfaces, and the conditions on them. */
#include "core/problem/problem.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

cfm_status cfm_problem_add_interface(cfm_problem *problem, const char *name,
                                     const cfm_field *level_set, bool positive_inside,
                                     cfm_error *error)
{
    if (!level_set)
        return cfm_fail(error, CFM_INVALID, "/interfaces", "an interface needs a level set");
    if (problem->voxels)
        return cfm_fail(error, CFM_INVALID, "/interfaces",
                        "voxels take the place of interfaces: give one or the other");
    if (problem->interface_count == CFM_MAX_INTERFACES)
        return cfm_fail(error, CFM_TOO_LARGE, "/interfaces",
                        "there are more than %d interfaces: put bodies that share their data in "
                        "one level set",
                        CFM_MAX_INTERFACES);
    if (!cfm_reserve(&problem->interfaces, &problem->interface_capacity,
                     problem->interface_count + 1, sizeof(cfm_interface)) ||
        !cfm_reserve(&problem->media, &problem->region_capacity, problem->region_count + 1,
                     sizeof(cfm_medium)))
        return cfm_fail_memory(error);
    char *copy = name ? strdup(name) : NULL;
    if (name && !copy)
        return cfm_fail_memory(error);
    problem->media[problem->region_count++] = (cfm_medium){.material.body = CFM_NO_BODY};
    problem->interfaces[problem->interface_count++] =
        (cfm_interface){.name = copy, .level_set = level_set, .positive_inside = positive_inside};
    return CFM_OK;
}

static cfm_interface *find_interface(cfm_problem *problem, long number, cfm_error *error)
{
    if (number >= 0 && (size_t)number < problem->interface_count)
        return &problem->interfaces[number];
    cfm_describe(error, CFM_INVALID, "/interfaces", "there is no interface %ld: add it first",
                 number);
    return NULL;
}

cfm_status cfm_problem_set_jump(cfm_problem *problem, int interface, const cfm_field *jump,
                                cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    found->jump = jump;
    return CFM_OK;
}

static cfm_status set_flux(cfm_problem *problem, int interface, const cfm_field *const *fields,
                           int count, cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    found->flux_is_vector = count > 1;
    for (int k = 0; k < 3; k++)
        found->flux[k] = k < count ? fields[k] : NULL;
    return CFM_OK;
}

cfm_status cfm_problem_set_flux_jump(cfm_problem *problem, int interface,
                                     const cfm_field *flux_jump, cfm_error *error)
{
    return set_flux(problem, interface, &flux_jump, 1, error);
}

cfm_status cfm_problem_set_flux_vector(cfm_problem *problem, int interface,
                                       const cfm_field *const *components, cfm_error *error)
{
    return set_flux(problem, interface, components, problem->grid.dim, error);
}

cfm_status cfm_problem_set_resistance(cfm_problem *problem, int interface,
                                      const cfm_field *resistance, cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    found->resistance = cfm_field_is_zero(resistance) ? NULL : resistance;
    return cfm_field_check_sign(resistance, "the resistance", error);
}

cfm_status cfm_problem_set_covers(cfm_problem *problem, int interface, bool covers,
                                  cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    found->covers = covers;
    return CFM_OK;
}

cfm_status cfm_problem_set_body(cfm_problem *problem, int interface, cfm_wall_kind kind,
                                const cfm_field *alpha, const cfm_field *value, cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found || cfm_wall_make(kind, alpha, value, &found->condition, error))
        return CFM_INVALID;
    found->conductor = false;
    problem->media[interface + 1].material.body = interface;
    return CFM_OK;
}

cfm_status cfm_problem_set_conductor(cfm_problem *problem, int interface, double charge,
                                     cfm_error *error)
{
    cfm_interface *found = find_interface(problem, interface, error);
    if (!found)
        return CFM_INVALID;
    if (!isfinite(charge))
        return cfm_fail(error, CFM_INVALID, "/interfaces", "give the conductor a finite charge");
    found->condition = (cfm_wall){.kind = CFM_WALL_DIRICHLET};
    found->conductor = true;
    found->charge = charge;
    problem->media[interface + 1].material.body = interface;
    return CFM_OK;
}

/* The length of the longest start of `text` within `limit` bytes that splits no UTF-8 character. */
static int whole_characters(const char *text, size_t limit)
{
    size_t length = strnlen(text, limit);
    while (length > 0 && ((unsigned char)text[length] & 0xC0) == 0x80)
        length--;
    return (int)length;
}

cfm_interface_text cfm_problem_name_interface(const cfm_problem *problem, int interface)
{
    cfm_interface_text out;
    const char *name = problem->interfaces[interface].name;
    if (name)
        (void)snprintf(out.text, sizeof out.text, "interface %d (\"%.*s\")", interface,
                       whole_characters(name, 60), name);
    else
        (void)snprintf(out.text, sizeof out.text, "interface %d", interface);
    return out;
}
