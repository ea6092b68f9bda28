/* libcfm solves div(beta grad u) - c u = f in a 2-D or 3-D box, where u, its flux or beta jumps
 * across interfaces given as level sets. Inside is phi <= 0, the normal points outside, and every
 * jump is outside minus inside.
 *
 * Describe a cfm_problem, pass it to cfm_solve with a cfm_context, and read the cfm_result.
 * A handle belongs to one thread at a time. Structs that the library returns by pointer may gain
 * members at their end, so never allocate or copy them. */
#ifndef CFM_H
#define CFM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CFM_VERSION "0.2.0"
#define CFM_EXPORT __attribute__((visibility("default")))

/* The version of the library that is loaded. */
CFM_EXPORT const char *cfm_version(void);

/* ---- Errors ---- */

typedef enum {
    CFM_OK = 0,
    CFM_INVALID = 1,       /* the problem or its data is wrong */
    CFM_UNSUPPORTED = 2,   /* two options do not combine */
    CFM_TOO_LARGE = 3,     /* beyond a limit of the chosen solver */
    CFM_NOT_CONVERGED = 4, /* the linear solve did not reach its tolerance */
    CFM_NO_MEMORY = 5,
    CFM_CANCELLED = 6, /* the progress callback asked to stop */
    CFM_INTERNAL = 7   /* a fault of the library or of a dependency */
} cfm_status;

/* Filled by a call that fails. Every `error` argument may be NULL. */
typedef struct {
    cfm_status status;
    char place[124];   /* a path such as /interfaces/0/level_set, or "" */
    char message[512]; /* what is wrong and what to change */
    char reserved[128];
} cfm_error;

/* A short static name, such as "not_converged". */
CFM_EXPORT const char *cfm_status_name(cfm_status status);

/* ---- Problems ---- */

typedef struct cfm_problem cfm_problem;
typedef struct cfm_field cfm_field;

enum { CFM_MAX_INTERFACES = 4096 };

/* A box of `dim` (2 or 3) axes with shape[k] nodes from min[k] to max[k], both ends included.
 * The caller destroys *problem. */
CFM_EXPORT cfm_status cfm_problem_create(int dim, const double *min, const double *max,
                                         const size_t *shape, cfm_problem **problem,
                                         cfm_error *error);

/* A box that shape[k] voxels fill from min[k] to max[k]. Its nodes are their centres, and it takes
 * no interfaces. `regions` holds each voxel's region, below `region_count`, in C order; it is
 * borrowed like samples. With one region, or in a problem that is only checked, it may be NULL. */
CFM_EXPORT cfm_status cfm_problem_create_voxels(int dim, const double *min, const double *max,
                                                const size_t *shape, const uint16_t *regions,
                                                int region_count, cfm_problem **problem,
                                                cfm_error *error);
CFM_EXPORT void cfm_problem_destroy(cfm_problem *problem);

/* Names a number, for the formulas that are added later. `name` is copied. */
CFM_EXPORT cfm_status cfm_problem_set_parameter(cfm_problem *problem, const char *name,
                                                double value, cfm_error *error);

/* The number that a formula of those parameters gives. `place` names it in errors. */
CFM_EXPORT cfm_status cfm_problem_evaluate(const cfm_problem *problem, const char *place,
                                           const char *text, double *value, cfm_error *error);

/* Fields belong to their problem, and one field may fill several slots. `place` is copied, and
 * names the field in errors. */
CFM_EXPORT cfm_status cfm_problem_add_constant(cfm_problem *problem, const char *place,
                                               double value, cfm_field **field, cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_add_formula(cfm_problem *problem, const char *place,
                                              const char *text, cfm_field **field,
                                              cfm_error *error);

/* Samples over the problem's box: node (i, j, k) is values[i*strides[0] + j*strides[1] + ...].
 * NULL strides mean C order, and NaN means "no value here". `values` is borrowed until the problem
 * is destroyed; it may be NULL in a problem that is only checked. */
CFM_EXPORT cfm_status cfm_problem_add_samples(cfm_problem *problem, const char *place,
                                              const double *values, const size_t *shape,
                                              const ptrdiff_t *strides, cfm_field **field,
                                              cfm_error *error);

/* Puts samples on their own grid: local coordinates s, from min to max, lie at
 * origin + sum of s[k]*directions[k*dim ...]. NULL origin and directions mean the problem's. */
CFM_EXPORT cfm_status cfm_field_set_grid(cfm_field *field, const double *min, const double *max,
                                         const double *origin, const double *directions,
                                         cfm_error *error);

/* A sampled level set's derivative along one axis of its own grid, borrowed like its values. */
CFM_EXPORT cfm_status cfm_field_set_gradient(cfm_field *field, int axis, const double *values,
                                             const ptrdiff_t *strides, cfm_error *error);

/* Says that samples are true where they are not 0. As a level set they are then inside where they
 * are true, even if all are. Samples of 0 and one other value are taken as a mask anyway. */
CFM_EXPORT cfm_status cfm_field_mark_mask(cfm_field *field, cfm_error *error);

typedef enum {
    CFM_OUTLINE_POLYGON = 1,   /* 2-D: x and y of each corner, in order */
    CFM_OUTLINE_TRIANGLES = 2, /* 3-D: x, y and z of the three corners of each face of a solid */
    CFM_OUTLINE_SPHERES = 3    /* the `dim` coordinates and the radius of each */
} cfm_outline;

/* A level set that is negative within a shape of `count` items, which are copied. Spheres with a
 * `probe` radius above 0 give their solvent-excluded surface; other shapes take 0. */
CFM_EXPORT cfm_status cfm_problem_add_shape(cfm_problem *problem, const char *place,
                                            cfm_outline outline, const double *numbers,
                                            size_t count, double probe, cfm_field **field,
                                            cfm_error *error);

/* Adds the next interface, numbered from 0; region k + 1 lies directly inside interface k.
 * `name` is copied and may be NULL. */
CFM_EXPORT cfm_status cfm_problem_add_interface(cfm_problem *problem, const char *name,
                                                const cfm_field *level_set, bool positive_inside,
                                                cfm_error *error);

/* [u] and [beta du/dn] on an interface, both 0 unless set. The vector form takes the `dim`
 * components of [beta grad u]. */
CFM_EXPORT cfm_status cfm_problem_set_jump(cfm_problem *problem, int interface,
                                           const cfm_field *jump, cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_set_flux_jump(cfm_problem *problem, int interface,
                                                const cfm_field *flux_jump, cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_set_flux_vector(cfm_problem *problem, int interface,
                                                  const cfm_field *const *components,
                                                  cfm_error *error);

/* R >= 0 in [u] = jump + R beta du/dn, with the outer side's flux. */
CFM_EXPORT cfm_status cfm_problem_set_resistance(cfm_problem *problem, int interface,
                                                 const cfm_field *resistance, cfm_error *error);

/* Lets an interface cross earlier ones, which it then displaces. */
CFM_EXPORT cfm_status cfm_problem_set_covers(cfm_problem *problem, int interface, bool covers,
                                             cfm_error *error);

/* A region takes what is not set from the region around it. Region 0, outside every interface,
 * starts with beta 1, source 0, reaction 0 and no exact solution. A beta of 0 makes a perfect
 * insulator of a voxel's region, or of one inside an interface. */
CFM_EXPORT cfm_status cfm_problem_set_beta(cfm_problem *problem, int region, double beta,
                                           cfm_error *error);

/* A beta that varies: one field, or the dim * dim entries of a symmetric tensor, row by row. */
CFM_EXPORT cfm_status cfm_problem_set_beta_fields(cfm_problem *problem, int region,
                                                  const cfm_field *const *fields, int count,
                                                  cfm_error *error);

/* c >= 0. */
CFM_EXPORT cfm_status cfm_problem_set_reaction(cfm_problem *problem, int region,
                                               const cfm_field *reaction, cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_set_source(cfm_problem *problem, int region,
                                             const cfm_field *source, cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_set_exact(cfm_problem *problem, int region,
                                            const cfm_field *exact, cfm_error *error);

typedef enum {
    CFM_WALL_DIRICHLET = 1, /* u = value */
    CFM_WALL_NEUMANN = 2,   /* outward du/dn = value */
    CFM_WALL_ROBIN = 3,     /* outward du/dn + alpha u = value, with alpha >= 0 */
    CFM_WALL_PERIODIC = 4,  /* sets both faces of the axis, and takes no value */
    CFM_WALL_OPEN = 5       /* endless space beyond, in which u - value vanishes far away */
} cfm_wall_kind;

/* Every face needs a condition. `side` is 0 at min and 1 at max. */
CFM_EXPORT cfm_status cfm_problem_set_wall(cfm_problem *problem, int axis, int side,
                                           cfm_wall_kind kind, double alpha, const cfm_field *value,
                                           cfm_error *error);

/* Adds a Dirichlet, Neumann or Robin condition to a face, for where `where` is not 0 and no earlier
 * one applies. The last must have a NULL `where`. Only Robin's reads `alpha`. */
CFM_EXPORT cfm_status cfm_problem_add_wall_part(cfm_problem *problem, int axis, int side,
                                                const cfm_field *where, cfm_wall_kind kind,
                                                const cfm_field *alpha, const cfm_field *value,
                                                cfm_error *error);

/* Makes the inside of an interface a body that is not solved, with a Dirichlet, Neumann or Robin
 * condition. As on a wall, the derivative points out of what is solved. */
CFM_EXPORT cfm_status cfm_problem_set_body(cfm_problem *problem, int interface, cfm_wall_kind kind,
                                           const cfm_field *alpha, const cfm_field *value,
                                           cfm_error *error);

/* Makes it a body at one unknown potential, for which -(integral of beta du/dn) is `charge`. */
CFM_EXPORT cfm_status cfm_problem_set_conductor(cfm_problem *problem, int interface, double charge,
                                                cfm_error *error);

/* `count` rows of `dim` coordinates and a charge q, copied. Each adds -q delta to f. */
CFM_EXPORT cfm_status cfm_problem_set_charges(cfm_problem *problem, const double *rows,
                                              size_t count, cfm_error *error);

/* `count` points of `dim` coordinates each, copied. */
CFM_EXPORT cfm_status cfm_problem_set_probes(cfm_problem *problem, const double *points,
                                             size_t count, cfm_error *error);

typedef enum { CFM_CORRECTION_POLYNOMIAL = 0, CFM_CORRECTION_HERMITE = 1 } cfm_correction;
typedef enum {
    CFM_LINEAR_AUTO = 0,
    CFM_LINEAR_SUPERLU = 1,
    CFM_LINEAR_TRANSFORM = 2,
    CFM_LINEAR_MULTIGRID = 3
} cfm_linear;

typedef enum {
    CFM_OPTION_ORDER = 0,          /* 2, 4 (default) or 6 */
    CFM_OPTION_CORRECTION = 1,     /* a cfm_correction */
    CFM_OPTION_LINEAR = 2,         /* a cfm_linear */
    CFM_OPTION_ESTIMATE_ERROR = 3, /* 0 (default) or 1 */
    CFM_OPTION_GRADIENT = 4,       /* 1 keeps the gradient at every node */
    CFM_OPTION_FLUX = 5,           /* 1 keeps beta grad u at every node */
    CFM_OPTION_SURFACE = 6,        /* 1 keeps the interfaces, with u and its flux on them */
    CFM_OPTION_INTEGRALS = 7,      /* 1 reports them */
    CFM_OPTION_CONDUCTIVITY = 8,   /* the axes to report, as bits: 1 is x, 2 is y and 4 is z */
    CFM_OPTION_CAPACITANCE = 9,    /* 1 reports it */
    CFM_OPTION_AXISYMMETRIC = 10   /* 1 makes x the radius and y the axis, in 2-D */
} cfm_option;

CFM_EXPORT cfm_status cfm_problem_set_option(cfm_problem *problem, cfm_option option, int value,
                                             cfm_error *error);

/* Finds every fault that can be found without reading a sample. cfm_solve does this too. */
CFM_EXPORT cfm_status cfm_problem_check(const cfm_problem *problem, cfm_error *error);

/* Estimates for a solve with the given linear solver, without the borrowed samples: its peak
 * memory, and its rough time on one core. The interfaces' area is only estimated, so
 * cfm_context_set_memory_limit is what bounds a solve. */
CFM_EXPORT double cfm_problem_estimate_bytes(const cfm_problem *problem, cfm_linear linear);
CFM_EXPORT double cfm_problem_estimate_seconds(const cfm_problem *problem, cfm_linear linear);

/* ---- Contexts: the threads and the factors that solves reuse ---- */

typedef struct cfm_context cfm_context;

/* Called on the solving thread with a static stage name and the fraction of the whole solve that
 * is done. Returning false cancels the solve. */
typedef bool (*cfm_progress_callback)(void *user, const char *stage, double fraction);

/* `threads` of 0 means every core that affinity and cgroups allow. The caller destroys *context. */
CFM_EXPORT cfm_status cfm_context_create(int threads, cfm_context **context, cfm_error *error);
CFM_EXPORT void cfm_context_destroy(cfm_context *context);

/* Uses at most this many of the context's threads. Results do not depend on the number, and the
 * progress callback may change it. */
CFM_EXPORT void cfm_context_set_threads(cfm_context *context, int threads);

/* The memory that may stay between solves, for factors and transforms; 256 MiB unless set. */
CFM_EXPORT void cfm_context_set_cache_limit(cfm_context *context, size_t bytes);

/* A solve that finds it needs more fails with CFM_TOO_LARGE. Unless set, it is what the machine,
 * cgroups and ulimit allow. */
CFM_EXPORT void cfm_context_set_memory_limit(cfm_context *context, size_t bytes);
CFM_EXPORT void cfm_context_set_progress(cfm_context *context, cfm_progress_callback callback,
                                         void *user);

/* ---- Results ---- */

typedef struct cfm_result cfm_result;

/* A figure that was not computed is NaN. */
typedef struct {
    double linf, l2, l1; /* the error's maximum, root mean square and mean over the nodes */
    double gradient_linf;
    double estimated_linf;
    cfm_linear linear; /* the solver that ran, never CFM_LINEAR_AUTO */
    cfm_correction correction;
    int order; /* that ran, which may be below the one asked for */
    int iterations;
    double residual; /* relative, in the maximum norm */
    double geometry_seconds, correction_seconds, linear_seconds, results_seconds, total_seconds;
} cfm_summary;

typedef enum {
    CFM_SEVERITY_NOTE = 0,  /* it says nothing against the numbers */
    CFM_SEVERITY_MINOR = 1, /* u is probably right to 1% of its range */
    CFM_SEVERITY_MAJOR = 2  /* it may not be */
} cfm_severity;

typedef struct {
    const char *code; /* such as "under_resolved" */
    const char *message;
    int interface; /* or -1 */
    bool has_place;
    double at[3];
    cfm_severity severity;
} cfm_warning;

typedef struct {
    double at[3];
    double value;
    double gradient[3];
    int region;
} cfm_probe;

/* The caller destroys *result, which outlives the problem and the context. While any solve runs,
 * OpenBLAS is held to one thread. Fork only between solves; the child may then use every handle. */
CFM_EXPORT cfm_status cfm_solve(cfm_context *context, const cfm_problem *problem,
                                cfm_result **result, cfm_error *error);
CFM_EXPORT void cfm_result_destroy(cfm_result *result);

/* All that follows belongs to the result. Arrays are in C order, [i][j][k] at (x_i, y_j, z_k).
 * Within a body u is its potential if that is one number, and otherwise NaN. */
CFM_EXPORT const cfm_summary *cfm_result_summary(const cfm_result *result);
CFM_EXPORT const double *cfm_result_solution(const cfm_result *result);
CFM_EXPORT const uint16_t *cfm_result_regions(const cfm_result *result);

/* `dim` components a node; NULL without CFM_OPTION_GRADIENT. */
CFM_EXPORT const double *cfm_result_gradient(const cfm_result *result);

/* Likewise beta grad u, with CFM_OPTION_FLUX. */
CFM_EXPORT const double *cfm_result_flux(const cfm_result *result);

/* NULL past the last one. */
CFM_EXPORT const cfm_warning *cfm_result_warning(const cfm_result *result, size_t index);
CFM_EXPORT const cfm_probe *cfm_result_probe(const cfm_result *result, size_t index);

enum { CFM_OUTSIDE = 0, CFM_INSIDE = 1 };

/* One interface as segments in 2-D or triangles in 3-D, whose right-hand normals point outside. */
typedef struct {
    size_t vertex_count, element_count;
    const double *vertices;   /* `dim` coordinates each */
    const uint32_t *elements; /* `dim` vertex numbers each */
    /* u and beta du/dn at each vertex, for CFM_OUTSIDE and CFM_INSIDE. */
    const double *value[2], *flux[2];
} cfm_surface;

/* NULL past the last interface, or without CFM_OPTION_SURFACE. */
CFM_EXPORT const cfm_surface *cfm_result_surface(const cfm_result *result, size_t interface);

/* ---- Reports: every member is a double, and NaN where it was not computed ---- */

typedef struct {
    double area, flux; /* of beta du/dn, out of the box */
} cfm_wall_report;

typedef struct {
    double area, flux, mean; /* of beta du/dn and of u, on the outer side */
} cfm_interface_report;

typedef struct {
    double volume, mean;
    double energy;       /* half the integral of beta |grad u|^2 */
    double mean_flux[3]; /* of beta grad u */
} cfm_region_report;

typedef struct {
    double tensor[3][3];
    double porosity, tortuosity[3]; /* where one phase conducts */
} cfm_conductivity_report;

typedef enum {
    CFM_REPORT_WALL = 0,         /* a cfm_wall_report for face 2 * axis + side */
    CFM_REPORT_INTERFACE = 1,    /* a cfm_interface_report for each interface */
    CFM_REPORT_REGION = 2,       /* a cfm_region_report for each region */
    CFM_REPORT_CONDUCTIVITY = 3, /* one cfm_conductivity_report */
    /* A row of Maxwell's matrix for each Dirichlet body, in their order, with a double for each. */
    CFM_REPORT_CAPACITANCE = 4,
    CFM_REPORT_REACTION_POTENTIAL = 5, /* a double for each charge */
    CFM_REPORT_REACTION_ENERGY = 6     /* one double, if there are charges */
} cfm_report;

/* Item `index` of a report; NULL past its last, or if it was not asked for. */
CFM_EXPORT const void *cfm_result_report(const cfm_result *result, cfm_report report, size_t index);

/* The same item with each number's estimated error in its place; NULL if there is no estimate. */
CFM_EXPORT const void *cfm_result_report_error(const cfm_result *result, cfm_report report,
                                               size_t index);

#ifdef __cplusplus
}
#endif

#endif
