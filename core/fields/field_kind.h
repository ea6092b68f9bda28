/* What each kind of field provides, for this folder only. A kind's own struct starts with a
 * cfm_field. */
#ifndef CFM_FIELDS_FIELD_KIND_H
#define CFM_FIELDS_FIELD_KIND_H

#include "core/fields/level_set.h"
#include "core/fields/measure.h"

typedef struct {
    void (*evaluate)(const cfm_field *field, const cfm_points *points, int degree, int derivatives,
                     cfm_values *values);

    /* The rest may be NULL, but a kind that users give has create_level_set and measure. */
    void (*evaluate_line)(const cfm_field *field, const cfm_grid *grid, const int first[3],
                          int axis, int count, int degree, double *values);
    bool (*same)(const cfm_field *a, const cfm_field *b);

    /* Makes a level set that starts as a copy of `common`, and finds the nodes inside it. */
    cfm_status (*create_level_set)(cfm_work *work, const cfm_level_set *common,
                                   cfm_level_set **level_set);
    cfm_cost (*cost)(const cfm_field *field);
    cfm_interface_measure (*measure)(const cfm_field *field, const cfm_grid *grid, double seconds);
    void (*release)(cfm_field *field);
} cfm_field_kind;

struct cfm_field {
    const cfm_field_kind *kind;
    char place[sizeof((cfm_error *)0)->place];
    cfm_field_traits traits;
};

/* A zeroed struct of `size` bytes that starts with a field; NULL when memory runs out. */
void *cfm_field_allocate(const cfm_field_kind *kind, size_t size, const char *place);

/* The `evaluate` of a field that has no values: NaN everywhere. */
void cfm_field_evaluate_nothing(const cfm_field *field, const cfm_points *points, int degree,
                                int derivatives, cfm_values *values);

#endif
