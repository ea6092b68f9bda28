/* libcfm solves div(beta grad u) = f in a 2-D or 3-D box, where u, its flux or beta jumps across
 * interfaces given as level sets. Inside is phi <= 0, the normal points outside, and every jump is
 * outside minus inside.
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

#define CFM_VERSION "0.1.0"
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
CFM_EXPORT void cfm_problem_destroy(cfm_problem *problem);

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

/* A region takes what is not set from the region around it. Region 0, outside every interface,
 * starts with beta 1, source 0 and no exact solution. */
CFM_EXPORT cfm_status cfm_problem_set_beta(cfm_problem *problem, int region, double beta,
                                           cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_set_source(cfm_problem *problem, int region,
                                             const cfm_field *source, cfm_error *error);
CFM_EXPORT cfm_status cfm_problem_set_exact(cfm_problem *problem, int region,
                                            const cfm_field *exact, cfm_error *error);

typedef enum {
    CFM_WALL_DIRICHLET = 1, /* u = value */
    CFM_WALL_NEUMANN = 2,   /* outward du/dn = value */
    CFM_WALL_ROBIN = 3,     /* outward du/dn + alpha u = value, with alpha >= 0 */
    CFM_WALL_PERIODIC = 4   /* sets both faces of the axis, and takes no value */
} cfm_wall_kind;

/* Every face needs a condition. `side` is 0 at min and 1 at max. */
CFM_EXPORT cfm_status cfm_problem_set_wall(cfm_problem *problem, int axis, int side,
                                           cfm_wall_kind kind, double alpha, const cfm_field *value,
                                           cfm_error *error);

/* `count` points of `dim` coordinates each, copied. */
CFM_EXPORT cfm_status cfm_problem_set_probes(cfm_problem *problem, const double *points,
                                             size_t count, cfm_error *error);

typedef enum { CFM_CORRECTION_POLYNOMIAL = 0, CFM_CORRECTION_HERMITE = 1 } cfm_correction;
typedef enum { CFM_LINEAR_AUTO = 0, CFM_LINEAR_SUPERLU = 1, CFM_LINEAR_TRANSFORM = 2 } cfm_linear;

typedef enum {
    CFM_OPTION_ORDER = 0,          /* 4 (default) or 6 */
    CFM_OPTION_CORRECTION = 1,     /* a cfm_correction */
    CFM_OPTION_LINEAR = 2,         /* a cfm_linear */
    CFM_OPTION_ESTIMATE_ERROR = 3, /* 0 (default) or 1 */
    CFM_OPTION_GRADIENT = 4        /* 1 keeps the gradient at every node */
} cfm_option;

CFM_EXPORT cfm_status cfm_problem_set_option(cfm_problem *problem, cfm_option option, int value,
                                             cfm_error *error);

/* Finds every fault that can be found without reading a sample. cfm_solve does this too. */
CFM_EXPORT cfm_status cfm_problem_check(const cfm_problem *problem, cfm_error *error);

/* Estimates for a solve with the given linear solver, without the borrowed samples: its peak
 * memory, and its rough time on one core. The interfaces' area is not known beforehand, so
 * cfm_context_set_memory_limit is what bounds a solve. */
CFM_EXPORT double cfm_problem_estimate_bytes(const cfm_problem *problem, cfm_linear linear);
CFM_EXPORT double cfm_problem_estimate_seconds(const cfm_problem *problem, cfm_linear linear);

/* ---- Contexts: the threads and the factors that solves reuse ---- */

typedef struct cfm_context cfm_context;

/* Called on the solving thread with a static stage name and the fraction of the whole solve that
 * is done. Returning false cancels the solve. */
typedef bool (*cfm_progress_callback)(void *user, const char *stage, double fraction);

/* `threads` of 0 means every core that the process may use. The caller destroys *context. */
CFM_EXPORT cfm_status cfm_context_create(int threads, cfm_context **context, cfm_error *error);
CFM_EXPORT void cfm_context_destroy(cfm_context *context);

/* Uses at most this many of the context's threads. Results do not depend on the number, and the
 * progress callback may change it. */
CFM_EXPORT void cfm_context_set_threads(cfm_context *context, int threads);

/* The memory that may stay between solves, for factors and transforms; 256 MiB unless set. */
CFM_EXPORT void cfm_context_set_cache_limit(cfm_context *context, size_t bytes);

/* A solve that finds it needs more fails with CFM_TOO_LARGE. The machine's memory unless set. */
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
    int order;
    int iterations;
    double residual; /* relative, in the maximum norm */
    double geometry_seconds, correction_seconds, linear_seconds, results_seconds, total_seconds;
} cfm_summary;

typedef struct {
    const char *code; /* such as "under_resolved" */
    const char *message;
    int interface; /* or -1 */
    bool has_place;
    double at[3];
} cfm_warning;

typedef struct {
    double at[3];
    double value;
    double gradient[3];
    int region;
} cfm_probe;

/* The caller destroys *result, which outlives the problem and the context. */
CFM_EXPORT cfm_status cfm_solve(cfm_context *context, const cfm_problem *problem,
                                cfm_result **result, cfm_error *error);
CFM_EXPORT void cfm_result_destroy(cfm_result *result);

/* All that follows belongs to the result. Arrays are in C order, [i][j][k] at (x_i, y_j, z_k). */
CFM_EXPORT const cfm_summary *cfm_result_summary(const cfm_result *result);
CFM_EXPORT const double *cfm_result_solution(const cfm_result *result);
CFM_EXPORT const uint16_t *cfm_result_regions(const cfm_result *result);

/* `dim` components a node; NULL without CFM_OPTION_GRADIENT. */
CFM_EXPORT const double *cfm_result_gradient(const cfm_result *result);

/* NULL past the last one. */
CFM_EXPORT const cfm_warning *cfm_result_warning(const cfm_result *result, size_t index);
CFM_EXPORT const cfm_probe *cfm_result_probe(const cfm_result *result, size_t index);

#ifdef __cplusplus
}
#endif

#endif
