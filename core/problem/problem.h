/* A problem as the user stated it. Every stage reads it and none changes it. */
#ifndef CFM_PROBLEM_PROBLEM_H
#define CFM_PROBLEM_PROBLEM_H

#include "core/fields/field.h"

/* What holds in one region. Zero or NULL means "as in the region around it". */
typedef struct {
    double beta;
    const cfm_field *source, *exact;
} cfm_medium;

typedef struct {
    char *name; /* or NULL */
    const cfm_field *level_set;
    bool positive_inside;
    const cfm_field *jump;    /* NULL is 0 */
    const cfm_field *flux[3]; /* the scalar in flux[0], or a component an axis */
    bool flux_is_vector;
    cfm_medium inside;
} cfm_interface;

typedef struct {
    cfm_wall_kind kind; /* 0 until set */
    double alpha;
    const cfm_field *value;
} cfm_wall;

struct cfm_problem {
    cfm_grid grid;
    cfm_medium outside;
    cfm_wall walls[3][2];
    cfm_interface *interfaces;
    size_t interface_count, interface_capacity;
    cfm_field **fields;
    size_t field_count, field_capacity;
    double (*probes)[3];
    size_t probe_count;

    int order;
    cfm_correction correction;
    cfm_linear linear;
    bool estimate_error, keep_gradient;
};

/* The degree of the correction, and of the interpolation that keeps up with it. */
static inline int cfm_problem_degree(const cfm_problem *problem)
{
    return problem->order + 1;
}

/* Whether a field is absent or the constant 0. */
static inline bool cfm_field_is_zero(const cfm_field *field)
{
    return !field ||
           (cfm_field_get_traits(field)->constant && cfm_field_get_traits(field)->value == 0);
}

/* Whether some region sets a beta that differs from the one outside. */
bool cfm_problem_beta_jumps(const cfm_problem *problem);

/* `interface 2`, or `interface 2 ("drop")`, for messages. */
typedef struct {
    char text[96];
} cfm_interface_text;

cfm_interface_text cfm_problem_name_interface(const cfm_problem *problem, int interface);

#endif
