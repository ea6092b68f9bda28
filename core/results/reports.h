/* The numbers that a job asked for: for each cfm_report, a table of doubles with a row an item. */
#ifndef CFM_RESULTS_REPORTS_H
#define CFM_RESULTS_REPORTS_H

#include "core/support/work.h"

enum { CFM_REPORT_KINDS = CFM_REPORT_REACTION_ENERGY + 1 };

typedef struct {
    size_t rows, width;
    double *numbers;
} cfm_table_of_numbers;

typedef struct {
    cfm_table_of_numbers tables[CFM_REPORT_KINDS];
} cfm_reports;

/* Makes a table of `rows` items of `size` bytes, full of NaN. NULL, with work->error set, if memory
 * runs out. */
void *cfm_reports_add(cfm_work *work, cfm_reports *reports, cfm_report kind, size_t rows,
                      size_t size);

/* NULL where there is no such item. */
const void *cfm_reports_item(const cfm_reports *reports, cfm_report kind, size_t row);
void cfm_reports_release(cfm_reports *reports);

#endif
