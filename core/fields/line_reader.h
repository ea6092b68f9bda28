/* Reads fields along the lines of a grid, taken in order. It gives the bytes that
 * cfm_field_evaluate_line does, but finds the parts of a formula that vary along one axis of a
 * plane only once for that plane. */
#ifndef CFM_FIELDS_LINE_READER_H
#define CFM_FIELDS_LINE_READER_H

#include "core/fields/field.h"

enum { CFM_TABULATED_FIELDS = 8 };

/* For one thread. All but the first two start as zeros. */
typedef struct {
    const cfm_grid *grid;
    int degree;
    const cfm_field *fields[CFM_TABULATED_FIELDS];
    struct cfm_tabulated *tabulated[CFM_TABULATED_FIELDS];
    bool failed; /* memory ran out; the values are right all the same */
} cfm_line_reader;

void cfm_line_read(cfm_line_reader *reader, const cfm_field *field, const int first[3], int count,
                   double *values);
void cfm_line_reader_release(cfm_line_reader *reader);

/* How many lines make a task that repays its tables. */
size_t cfm_line_reader_grain(const cfm_grid *grid);

#endif
