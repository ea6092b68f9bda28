#include "core/results/reports.h"

#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>

void *cfm_reports_add(cfm_work *work, cfm_reports *reports, cfm_report kind, size_t rows,
                      size_t size)
{
    double *numbers = cfm_allocate(rows, size);
    if (!numbers) {
        (void)cfm_fail_memory(work->error);
        return NULL;
    }
    reports->tables[kind] = (cfm_table_of_numbers){rows, size / sizeof(double), numbers};
    for (size_t i = 0; i < rows * size / sizeof(double); i++)
        numbers[i] = NAN;
    return numbers;
}

const void *cfm_reports_item(const cfm_reports *reports, cfm_report kind, size_t row)
{
    if ((size_t)kind >= CFM_REPORT_KINDS || row >= reports->tables[kind].rows)
        return NULL;
    return reports->tables[kind].numbers + row * reports->tables[kind].width;
}

void cfm_reports_release(cfm_reports *reports)
{
    for (int kind = 0; kind < CFM_REPORT_KINDS; kind++)
        free(reports->tables[kind].numbers);
    *reports = (cfm_reports){0};
}
