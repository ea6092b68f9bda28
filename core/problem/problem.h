/* A problem as the user stated it. Every stage reads it and none changes it.
 *
 * It has three layers, and a scheme has a stage for each: the shapes and coefficients, the kinds of
 * wall, and the data (sources, jumps and the values on walls and bodies). Reports solve variants
 * of it, which differ in the later layers alone. */
#ifndef CFM_PROBLEM_PROBLEM_H
#define CFM_PROBLEM_PROBLEM_H

#include "core/fields/field.h"
#include "core/support/list.h"

enum { CFM_NO_BODY = -1 };

/* The coefficients in one region. In a cfm_medium, what is unset is as in the region around it. */
typedef struct {
    double beta; /* 0 if unset, and NaN if it is not one number */
    /* Then the scalar in [0] alone, or the tensor in the order xx, yy, zz, xy, xz, yz, of which
     * those with z are NULL in 2-D. */
    const cfm_field *beta_fields[6];
    const cfm_field *reaction;
    /* In a region that is not solved, the interface whose condition holds around it, and `beta` is
     * that of its surroundings. A voxel insulator has its own region's number. Else CFM_NO_BODY. */
    int body;
} cfm_material;

typedef struct {
    cfm_material material;
    const cfm_field *source, *exact; /* NULL if unset */
    /* A part of u, such as the potential of charges, that is known in this region, or NULL. A
     * scheme solves for the rest, and needs no care: cfm_sides_read_data takes it out of the
     * conditions. It is not inherited. */
    const cfm_field *known;
} cfm_medium;

/* A condition on a face or a body, or the first of several. */
typedef struct cfm_wall {
    cfm_wall_kind kind; /* 0 until set */
    double alpha;       /* NaN if it varies */
    const cfm_field *value;
    const cfm_field *alpha_field; /* NULL unless it varies */
    const cfm_field *where;       /* if set, the condition holds where this is not 0 */
    struct cfm_wall *otherwise;   /* and this one elsewhere */
} cfm_wall;

typedef struct {
    char *name; /* or NULL */
    const cfm_field *level_set;
    bool positive_inside, covers;
    const cfm_field *jump;    /* NULL is 0 */
    const cfm_field *flux[3]; /* the scalar in flux[0], or a component an axis */
    bool flux_is_vector;
    const cfm_field *resistance; /* NULL is 0 */

    /* For a body. An insulator has none, and only its flux_jump counts. A conductor has Dirichlet's
     * with no value. */
    cfm_wall condition;
    bool conductor;
    double charge;
} cfm_interface;

typedef struct {
    double at[3], charge;
} cfm_charge;

struct cfm_problem {
    cfm_grid grid;
    bool axisymmetric;
    /* For voxels the nodes are their centres, and the box reaches half a spacing further. No node
     * repeats another, so grid.periodic stays false whatever the walls. */
    bool voxels;
    const uint16_t *voxel_regions; /* NULL with one region */

    cfm_interface *interfaces;
    size_t interface_count, interface_capacity;
    cfm_medium *media; /* by region */
    size_t region_count, region_capacity;
    cfm_wall walls[3][2];
    /* Along a periodic axis, u less this times x is what repeats. Only reports set it. */
    double mean_gradient[3];
    bool between_plates; /* as a sample whose conductivity is wanted */
    cfm_charge *charges;
    size_t charge_count;

    bool is_variant; /* then it borrows the names, the charges and the probes */
    cfm_field **fields;
    size_t field_count, field_capacity;
    cfm_list parameters; /* cfm_parameter, whose names it owns */
    double (*probes)[3];
    size_t probe_count;

    int order;
    cfm_correction correction;
    cfm_linear linear;
    bool estimate_error, keep_gradient, keep_flux, keep_surface;
    bool report_integrals, report_capacitance;
    unsigned conductivity_axes; /* bit k for axis k */
};

/* The degree of the correction, and of the interpolation that keeps up with it. */
static inline int cfm_problem_degree(const cfm_problem *problem)
{
    return problem->order + 1;
}

/* Where a face of the box lies along its axis. */
static inline double cfm_problem_face(const cfm_problem *problem, int axis, int side)
{
    double beyond = problem->voxels ? problem->grid.spacing[axis] / 2 : 0;
    return side ? problem->grid.max[axis] + beyond : problem->grid.min[axis] - beyond;
}

/* Whether a field is absent or the constant 0. */
static inline bool cfm_field_is_zero(const cfm_field *field)
{
    return !field ||
           (cfm_field_get_traits(field)->constant && cfm_field_get_traits(field)->value == 0);
}

/* Whether a field could hold a jump. */
static inline bool cfm_field_may_jump(const cfm_field *field)
{
    return field && (cfm_field_get_traits(field)->sampled || cfm_field_get_traits(field)->branches);
}

static inline bool cfm_material_is_solved(const cfm_material *material)
{
    return material->body == CFM_NO_BODY;
}

static inline bool cfm_material_is_tensor(const cfm_material *material)
{
    return material->beta_fields[1];
}

/* Whether one kind and one alpha hold on the whole of a face or body. */
static inline bool cfm_wall_is_uniform(const cfm_wall *wall)
{
    return !wall->where && !wall->alpha_field;
}

/* Then every face is, but an axis of revolution. */
static inline bool cfm_problem_is_open(const cfm_problem *problem)
{
    return problem->walls[1][0].kind == CFM_WALL_OPEN;
}

/* Whether an interface is a body at a given potential. */
static inline bool cfm_interface_is_electrode(const cfm_interface *interface)
{
    return interface->condition.kind == CFM_WALL_DIRICHLET && !interface->conductor;
}

/* A region's own material, with what it leaves unset taken from the one around it. A region within
 * a body is solved only if it has a beta of its own. */
cfm_material cfm_material_within(const cfm_material *own, const cfm_material *around);

/* Whether some region sets a beta that differs from the one outside. */
bool cfm_problem_beta_jumps(const cfm_problem *problem);

/* Whether a body, a reaction or one of the faces, given as bits, fixes the level of u. */
bool cfm_problem_is_anchored(const cfm_problem *problem, unsigned faces);

/* Whether the conductivity is asked for, and no face has a condition but periodic ones. The
 * fields are then those of its first axis. */
bool cfm_problem_is_only_a_sample(const cfm_problem *problem);

/* A condition for a body or for part of a face. */
cfm_status cfm_wall_make(cfm_wall_kind kind, const cfm_field *alpha, const cfm_field *value,
                         cfm_wall *wall, cfm_error *error);

/* Frees its later parts, and unsets it. */
void cfm_wall_clear(cfm_wall *wall);

/* Refuses a field that is a negative constant. `name` is as in "the reaction". */
cfm_status cfm_field_check_sign(const cfm_field *field, const char *name, cfm_error *error);

/* A copy that may be changed, and gain fields of its own. It borrows from `problem`, and the caller
 * destroys it. Without `data`, every source, jump, charge and value on a wall or body is 0. */
cfm_status cfm_problem_create_variant(const cfm_problem *problem, bool data, cfm_problem **variant,
                                      cfm_error *error);

/* Gives a problem a field to own, if its creation, whose outcome is `status`, succeeded. */
cfm_status cfm_problem_adopt_field(cfm_problem *problem, cfm_status status, cfm_field **field,
                                   cfm_error *error);

/* Finds the faults in how the parts fit together, whatever the scheme. */
cfm_status cfm_problem_validate(const cfm_problem *problem, cfm_error *error);

/* `interface 2`, or `interface 2 ("drop")`, for messages. */
typedef struct {
    char text[96];
} cfm_interface_text;

cfm_interface_text cfm_problem_name_interface(const cfm_problem *problem, int interface);

/* The failure of a field that has no value at a point where one is needed. */
cfm_status cfm_problem_fail_missing(const cfm_problem *problem, const cfm_field *field,
                                    const double point[3], const char *where, cfm_error *error);

#endif
