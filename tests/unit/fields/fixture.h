/* A level set on a grid over [-1, 1], and the promises that every kind of them makes. */
#ifndef CFM_TESTS_FIELDS_FIXTURE_H
#define CFM_TESTS_FIELDS_FIXTURE_H

#include "core/fields/level_set.h"
#include "tests/unit/testing.h"

typedef struct {
    cfm_grid grid;
    cfm_work work;
    cfm_error error;
    cfm_warnings warnings;
    cfm_field *field;
    cfm_level_set *level_set;
    bool positive_inside, uses_kappa;
} fixture;

fixture *fixture_create(int dim, int nodes);
void fixture_destroy(fixture *f);

/* Each replaces the field and the level set, and collects the warnings. */
cfm_status use_field(fixture *f, cfm_field *field);
cfm_status use_formula(fixture *f, const char *text);
cfm_status use_shape(fixture *f, cfm_outline outline, const double *numbers, size_t count,
                     double probe);

/* `values` is on the fixture's grid. */
cfm_status use_samples(fixture *f, const double *values);

/* A formula's values on that grid, which the caller frees. */
double *tabulate(const fixture *f, const char *text);

double phi_at(const fixture *f, const double x[3]);
void random_point(const fixture *f, uint64_t *seed, double x[3]);

/* The severity of the warning with this code, or -1. */
int severity_of(const fixture *f, const char *code);

/* Values are finite, and agree with the nodes inside, the sides of boxes and the list of cells.
 * Returns the number of those cells. */
size_t assert_consistent(const fixture *f);

#endif
