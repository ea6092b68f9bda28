/* The reported numbers of a summary, as rows of tables with the names that people read. */
#ifndef CFM_CLI_FIGURES_H
#define CFM_CLI_FIGURES_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* NaN for null, and for what is missing. */
double cli_number(const json_t *number);

enum { CLI_MAX_COLUMNS = 6, CLI_NAME_SIZE = 64 };

typedef struct {
    char name[CLI_NAME_SIZE]; /* "" in a row of one number */
    double value, error;      /* NaN if not known */
} cli_figure;

typedef struct {
    char label[CLI_NAME_SIZE];
    char unit[CLI_NAME_SIZE], remark[CLI_NAME_SIZE]; /* or "" */
    int count;
    cli_figure figures[CLI_MAX_COLUMNS];
} cli_row;

typedef void cli_row_visitor(void *user, const cli_row *row);

/* From the integrals to the one number that a job was probably for. False if a long list was cut
 * short. */
bool cli_visit_reports(const json_t *summary, cli_row_visitor *visit, void *user);

void cli_print_reports(FILE *stream, const json_t *summary);

#endif
