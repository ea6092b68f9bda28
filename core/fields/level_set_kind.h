/* What each kind of level set provides, for this folder only. A kind's own struct starts with a
 * cfm_level_set. */
#ifndef CFM_FIELDS_LEVEL_SET_KIND_H
#define CFM_FIELDS_LEVEL_SET_KIND_H

#include "core/fields/field_kind.h"

/* A grid is searched for an interface in cubes of this many cells along each axis. */
enum { CFM_TILE = 16 };

/* Strides follow the axes of a field's own grid. */
typedef struct {
    const double *values;
    ptrdiff_t strides[3];
} cfm_array;

/* To whom a warning is addressed, as in cfm_level_set_warn. */
typedef struct {
    cfm_warnings *warnings;
    int interface;
    const char *name;
    bool uses_kappa;
} cfm_warning_subject;

typedef struct {
    /* Of phi divided by `sign`. */
    void (*evaluate)(const cfm_level_set *level_set, const cfm_points *points, int derivatives,
                     cfm_values *values);

    /* Mends values of phi, so that cfm_level_set_values keeps its promise. May be NULL. */
    void (*settle)(const cfm_level_set *level_set, const cfm_points *points, double *phi);
    cfm_sign (*sides)(const cfm_level_set *level_set, const cfm_extent *box);
    void (*warn)(const cfm_level_set *level_set, const cfm_warning_subject *subject);
    void (*release)(cfm_level_set *level_set);
} cfm_level_set_kind;

struct cfm_level_set {
    const cfm_level_set_kind *kind;
    const cfm_field *field;
    cfm_field *own_field; /* `field`, if that was made for it */
    cfm_grid grid;
    int degree;
    bool uses_kappa;
    double sign;

    cfm_level_shape shape;
    bool has_corners;
    double corner[3];
    double uncertainty;
    cfm_runs inside;
    cfm_list suspects;

    /* For the gradient-augmented level set. */
    cfm_frame frame;           /* the samples' grid, or else the problem's */
    const cfm_array *gradient; /* the user's, by axis of that grid; NULL if it is of no use */
    bool stops_short;          /* the samples were extended to a wall */
};

/* A struct of `size` bytes that starts with a copy of `common`, and is otherwise zeroed. NULL when
 * memory runs out. */
void *cfm_level_set_allocate(const cfm_level_set *common, const cfm_level_set_kind *kind,
                             size_t size);

/* The warning for an interface that runs through a gap near `at`. */
void cfm_level_set_warn_of_guess(const cfm_level_set *level_set, const cfm_warning_subject *subject,
                                 const double at[3], const char *cure);

#endif
