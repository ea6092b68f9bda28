/* A scheme is one table of functions, with a stage for each layer of a problem:
 *
 *   prepare   the geometry and the coefficients      once for a job
 *   enclose   the kinds of wall, and their alphas    once for each set of walls
 *   solve     sources, jumps, and values             once for each right side
 *
 * Each stage reads its own layer from work->problem, and changes nothing that an earlier one made.
 * What a stage makes starts with the struct below, borrows from the stage before it, and is
 * released after failure too, if it was set.
 *
 * A scheme never sees an open wall or a charge: solve/ turns those into Dirichlet values and the
 * regions' known parts. Wherever u is named below, it is without those known parts. */
#ifndef CFM_SCHEMES_SCHEME_H
#define CFM_SCHEMES_SCHEME_H

#include "core/geometry/geometry.h"

typedef struct cfm_scheme cfm_scheme;

typedef struct {
    const cfm_scheme *scheme;
    const cfm_geometry *geometry;
    int order;
    /* For voxels whose beta varies within a region, and otherwise 0: the least and the greatest
     * beta above 0, and the share of the volume that conducts. */
    double betas[2], porosity;
} cfm_prepared;

typedef struct {
    const cfm_prepared *prepared;
} cfm_system;

typedef struct {
    const cfm_prepared *prepared;
    const cfm_problem *problem; /* whose data it answers, and which outlives it */
    /* At every node, and finite; within a body its values are of no account, and in a voxel
     * that insulates they are NaN. The caller may take
     * the array, and leave NULL, once it has read all else. */
    double *u;
    double *potentials; /* by interface, for the conductors; NULL if there are none */
    double range[2];    /* of u where it is solved, roughly */
    cfm_linear linear;
    int iterations;
    double residual;
    double linear_seconds; /* the part of `solve` that the linear solver took */
} cfm_solution;

/* Why a scheme turns a problem down, so that the next is tried. A stage that fills one returns
 * CFM_UNSUPPORTED. */
typedef struct {
    const char *code; /* of the warning; NULL while there is no objection */
    int interface;    /* or -1 */
    bool has_place;
    double at[3];
    char reason[240]; /* a clause, such as "interface 0 has a corner near (0.5, 0.5)" */
} cfm_objection;

/* Fills one, and returns CFM_UNSUPPORTED. `at` may be NULL. */
__attribute__((format(printf, 5, 6))) cfm_status cfm_object(cfm_objection *objection,
                                                            const char *code, int interface,
                                                            const double *at, const char *format,
                                                            ...);

enum { CFM_OWN_SIDE = -1 };

typedef struct {
    double value, gradient[3];
    int region;
    int body; /* as in cfm_material. Within a body the value and gradient are of no account. */
} cfm_reading;

/* The caller provides the arrays, filled with zeros. In a body all but the volume stay 0, and on a
 * periodic face the flux is that through the seam. */
typedef struct {
    cfm_wall_report walls[3][2];
    cfm_interface_report *interfaces;
    /* NULL if only the walls and interfaces are wanted, or for a capacitance the electrodes. */
    cfm_region_report *regions;
    /* If not NULL, gains a cfm_boundary_point for each point of the quadrature that was used on the
     * walls and the surfaces. */
    cfm_list *boundary;
} cfm_integrals;

typedef struct {
    double x[3], normal[3]; /* on a wall the normal points out of the box */
    double area;            /* its weight, with 2 pi r if axisymmetric */
    int interface;          /* or -1 on a wall */
    int face;               /* 2 * axis + side, on a wall */
    int region[2];          /* by side; -1 beyond a wall, and for a side that is not solved */
} cfm_boundary_point;

typedef struct {
    double x[3], normal[3];
    int region[2];            /* by side; -1 for one that is not solved */
    double value[2], flux[2]; /* u and beta du/dn on each side that is */
} cfm_mesh_vertex;

/* One interface within the box. */
typedef struct {
    cfm_list vertices; /* cfm_mesh_vertex */
    cfm_list elements; /* uint32_t: `dim` vertex numbers each, as in cfm_surface */
} cfm_surface_mesh;

struct cfm_scheme {
    /* From the description alone. It objects to what it cannot pose, and fails, with `error`, if
     * the job is beyond a limit of the linear solver that it names. */
    cfm_status (*admit)(const cfm_problem *problem, cfm_objection *objection, cfm_error *error);

    /* Of all three stages with the geometry, once each, if the interfaces cut this many cells. */
    cfm_cost (*cost)(const cfm_problem *problem, double cut_cells);

    cfm_status (*prepare)(cfm_work *work, const cfm_geometry *geometry, cfm_objection *objection,
                          cfm_prepared **prepared);
    cfm_status (*enclose)(cfm_work *work, const cfm_prepared *prepared, cfm_system **system);

    /* Also gives the warnings that depend on u. The solution does not borrow from `system`.
     * `earlier` is NULL, or a solution for nearly the same data, from which an iteration may start.
     */
    cfm_status (*solve)(cfm_work *work, const cfm_system *system, const cfm_solution *earlier,
                        cfm_objection *objection, cfm_solution **solution);

    /* At a point of the box, from CFM_OWN_SIDE or from a region within about a cell of it. It may
     * run on many threads at once. */
    cfm_reading (*read)(const cfm_solution *solution, const double point[3], int region);

    /* grad u, or beta grad u, with `dim` components at each node, from the node's own side. */
    cfm_status (*differentiate)(cfm_work *work, const cfm_solution *solution, bool times_beta,
                                double *vectors);
    cfm_status (*integrate)(cfm_work *work, const cfm_solution *solution, cfm_integrals *integrals);

    /* Fills an empty mesh for each interface. */
    cfm_status (*trace)(cfm_work *work, const cfm_solution *solution, cfm_surface_mesh *meshes);

    void (*release_solution)(cfm_solution *solution);
    void (*release_system)(cfm_system *system);
    void (*release_prepared)(cfm_prepared *prepared);
};

/* Orders 4 and 6 on smooth shapes; order 2 on any shape; and images. */
extern const cfm_scheme cfm_correction_scheme, cfm_simplex_scheme, cfm_voxel_scheme;

#endif
