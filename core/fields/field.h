/* A scalar function of position: a constant, a formula, samples or a shape. Every function that
 * takes a const field may run on many threads at once, and allocates nothing. Where a field has no
 * value (a singular formula, a gap in the samples, beyond their grid) it yields NaN or an infinity.
 */
#ifndef CFM_FIELDS_FIELD_H
#define CFM_FIELDS_FIELD_H

#include "core/cfm.h"
#include "core/support/grid.h"
#include "core/support/list.h"
#include "core/support/work.h"

/* Points go to a field in batches of at most this many. */
enum { CFM_BATCH = 128 };

typedef struct {
    int count;
    double x[3][CFM_BATCH];
    double normal[3][CFM_BATCH]; /* read only by a field that uses them */
    double kappa[CFM_BATCH];
} cfm_points;

/* What a field yields at a batch. The Hessian's order is xx, yy, zz, xy, xz, yz. Entries that
 * involve z are 0 in 2-D. */
typedef struct {
    double value[CFM_BATCH];
    double gradient[3][CFM_BATCH];
    double hessian[6][CFM_BATCH];
    int degree[CFM_BATCH]; /* below the degree asked for where gaps or few samples lowered it */
} cfm_values;

typedef struct {
    bool constant; /* then `value` holds it; a formula without variables counts */
    bool sampled;
    bool is_shape;     /* then it has values only as a level set */
    bool branches;     /* a formula with if, a comparison, abs, min or max */
    bool stepwise;     /* one that varies through nothing but such steps */
    bool is_condition; /* one that is only ever 0 or 1, such as x < y */
    bool uses_normal;  /* nx, ny or nz */
    bool uses_kappa;
    bool has_values; /* false for samples that were given as NULL */
    double value;
} cfm_field_traits;

/* A named number that formulas may use. */
typedef struct {
    char *name;
    double value;
} cfm_parameter;

/* A parameter's name as formulas look it up, if they can. The caller frees *plain, after failure
 * too. */
cfm_status cfm_parameter_spell(const char *name, const char *place, char **plain, cfm_error *error);

/* `box` is the problem's grid, which is copied. The caller destroys *field. */
cfm_status cfm_field_create_constant(const cfm_grid *box, const char *place, double value,
                                     cfm_field **field, cfm_error *error);
cfm_status cfm_field_create_formula(const cfm_grid *box, const char *place, const char *text,
                                    const cfm_list *parameters, cfm_field **field,
                                    cfm_error *error);
cfm_status cfm_field_create_samples(const cfm_grid *box, const char *place, const double *values,
                                    const size_t *shape, const ptrdiff_t *strides,
                                    cfm_field **field, cfm_error *error);

cfm_status cfm_field_create_shape(const cfm_grid *box, const char *place, cfm_outline outline,
                                  const double *numbers, size_t count, double probe,
                                  cfm_field **field, cfm_error *error);

/* A field that the core computes, as cfm_field_evaluate would. It borrows `user`. */
typedef void (*cfm_function)(const void *user, const cfm_points *points, int derivatives,
                             cfm_values *values);
cfm_status cfm_field_create_function(const char *place, cfm_function function, const void *user,
                                     cfm_field_traits traits, cfm_field **field, cfm_error *error);
void cfm_field_destroy(cfm_field *field);

enum { CFM_FEWEST_TO_COARSEN = 15 }; /* so that the widest window still fits */

/* A view of a sampled field's every second sample along each axis that has enough of them, still
 * covering what the field covers. It borrows from `field`. */
cfm_status cfm_field_create_coarse(const cfm_field *field, cfm_field **coarse, cfm_error *error);

/* A copy of a sampled field with gaps at the points that `keeps` rejects. It borrows from `field`.
 * The caller destroys *part after failure too. */
typedef bool (*cfm_point_filter)(const void *user, const double point[3]);
cfm_status cfm_field_create_part(const cfm_field *field, cfm_point_filter keeps, const void *user,
                                 cfm_pool *pool, cfm_field **part, cfm_error *error);

/* Samples continued past each periodic seam of `box` that they span. Owned like a part. */
cfm_status cfm_field_create_wrapped(const cfm_field *field, const cfm_grid *box,
                                    cfm_field **wrapped, cfm_error *error);

/* Any field's values at the nodes of `grid`, as samples. Owned like a part. */
cfm_status cfm_field_create_table(cfm_work *work, const cfm_field *field, const cfm_grid *grid,
                                  cfm_field **table);

const char *cfm_field_place(const cfm_field *field);
const cfm_field_traits *cfm_field_get_traits(const cfm_field *field);

/* Whether two fields are certainly the same function: one formula text, or one array. */
bool cfm_field_same(const cfm_field *a, const cfm_field *b);

/* The grid of a sampled field: local coordinates s lie at origin + sum of s[k]*directions[k]. */
typedef struct {
    cfm_grid local;
    double origin[3];
    double directions[3][3];
} cfm_frame;

/* NULL unless the field is sampled. */
const cfm_frame *cfm_field_frame(const cfm_field *field);

/* Whether the field has a sample at every node of `grid`, so that reading it there is exact. */
bool cfm_field_on_nodes(const cfm_field *field, const cfm_grid *grid);

/* The least and the greatest number that a formula may yield in a box, by interval arithmetic.
 * False for other kinds of field. */
bool cfm_field_bound(const cfm_field *field, const cfm_extent *box, double range[2]);

/* Values and `derivatives` (0, 1 or 2) orders of derivatives along the problem's axes. Samples are
 * read by tensor Lagrange interpolation of odd `degree` (1 to 7) on the nearest window without a
 * gap, and reach one cell beyond their grid. */
void cfm_field_evaluate(const cfm_field *field, const cfm_points *points, int degree,
                        int derivatives, cfm_values *values);

/* Values at `count` (any number of) nodes of `grid`, from `first` on along `axis`. */
void cfm_field_evaluate_line(const cfm_field *field, const cfm_grid *grid, const int first[3],
                             int axis, int count, int degree, double *values);

#endif
