/* Results and statuses, for people or as JSON. */
#ifndef CFM_CLI_REPORT_H
#define CFM_CLI_REPORT_H

#include "client/cli/command.h"

typedef struct {
    char text[1024];
} cli_words;

/* A string member, or "", made safe for a terminal. */
cli_words cli_member(const json_t *object, const char *key);

/* "81 x 65" and "1.5 GB" */
cli_words cli_shape_words(int dim, const size_t *shape);
cli_words cli_bytes_words(double bytes);

/* Prints a new reference, and releases it. */
bool cli_print_json(const cli_options *options, json_t *document, cli_outcome *outcome);

void cli_print_summary(FILE *stream, const json_t *summary);

/* To standard error. Returns their count. */
size_t cli_print_warnings(const json_t *summary);

/* Tells of a finished solve from the text of its summary and probes, or from its result, as the
 * options ask. */
bool cli_report(const cli_options *options, const char *summary, size_t size, cli_outcome *outcome);
bool cli_report_result(const cli_options *options, const api_result *result, cli_outcome *outcome);

#endif
