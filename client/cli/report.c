#include "client/cli/report.h"

#include "api/text/text.h"
#include "client/cli/figures.h"

#include <stdlib.h>
#include <string.h>

enum { PROBES_SHOWN = 12 };

cli_words cli_member(const json_t *object, const char *key)
{
    cli_words words = {""};
    const char *value = json_string_value(json_object_get(object, key));
    api_append(words.text, sizeof words.text, "%s", value ? value : "");
    api_make_printable(words.text);
    return words;
}

cli_words cli_shape_words(int dim, const size_t *shape)
{
    cli_words words = {""};
    for (int k = 0; k < dim; k++)
        api_append(words.text, sizeof words.text, "%s%zu", k ? " x " : "", shape[k]);
    return words;
}

cli_words cli_bytes_words(double bytes)
{
    const char *prefix = "kMGTP";
    for (bytes /= 1000; bytes >= 999.5 && prefix[1]; prefix++)
        bytes /= 1000;
    cli_words words = {""};
    api_append(words.text, sizeof words.text, "%.3g %cB", bytes, *prefix);
    return words;
}

bool cli_print_json(const cli_options *options, json_t *document, cli_outcome *outcome)
{
    if (!document)
        return api_fail_memory(&outcome->fault);
    json_dumpf(document, options->report, JSON_COMPACT);
    fputc('\n', options->report);
    json_decref(document);
    return true;
}

static double number(const json_t *object, const char *key)
{
    return cli_number(json_object_get(object, key));
}

static cli_words joined(const json_t *object, const char *key, const char *joint)
{
    const json_t *list = json_object_get(object, key);
    cli_words words = {""};
    for (size_t k = 0; k < json_array_size(list); k++)
        api_append(words.text, sizeof words.text, "%s%.8g", k ? joint : "",
                   cli_number(json_array_get(list, k)));
    return words;
}

static void print_errors(FILE *stream, const json_t *errors)
{
    static const char *const norms[] = {"linf", "l2", "l1", "gradient_linf", "estimated_linf"};
    const char *before = "errors   ";
    for (size_t i = 0; i < sizeof norms / sizeof *norms; i++)
        if (json_is_number(json_object_get(errors, norms[i]))) {
            fprintf(stream, "%s%s %.3e", before, norms[i], number(errors, norms[i]));
            before = ", ";
        }
    if (*before == ',')
        fputc('\n', stream);
}

/* Order 2 has no correction, whatever the summary must call it. */
static void print_solver(FILE *stream, const json_t *solver)
{
    fprintf(stream, "solver   order %.0f, ", number(solver, "order"));
    if (number(solver, "order") > 2)
        fprintf(stream, "%s, ", cli_member(solver, "correction").text);
    fprintf(stream, "%s, ", cli_member(solver, "linear").text);
    if (number(solver, "iterations") > 0)
        fprintf(stream, "%.0f iterations, ", number(solver, "iterations"));
    fprintf(stream, "residual %.1e\n", number(solver, "residual"));
}

static void print_solve(FILE *stream, const json_t *summary)
{
    const json_t *grid = json_object_get(summary, "grid");
    const json_t *timings = json_object_get(summary, "timings");
    const json_t *probes = json_object_get(summary, "probes");
    cli_words unit = cli_member(json_object_get(summary, "units"), "solution");
    fprintf(stream, "grid     %s %s, from (%s) to (%s)%s\n", joined(grid, "shape", " x ").text,
            json_object_get(grid, "voxels") ? "voxels" : "nodes", joined(grid, "min", ", ").text,
            joined(grid, "max", ", ").text,
            json_object_get(grid, "axisymmetric") ? ", turned about y" : "");
    print_solver(stream, json_object_get(summary, "solver"));
    print_errors(stream, json_object_get(summary, "errors"));
    fprintf(stream, "time     %.3f s (geometry %.3f, correction %.3f, linear %.3f)\n",
            number(timings, "total"), number(timings, "geometry"), number(timings, "correction"),
            number(timings, "linear"));
    for (size_t i = 0; i < json_array_size(probes) && i < PROBES_SHOWN; i++) {
        const json_t *probe = json_array_get(probes, i);
        fprintf(stream, "probe    (%s): u = %.10g%s%s, gradient (%s), region %.0f\n",
                joined(probe, "at", ", ").text, number(probe, "value"), *unit.text ? " " : "",
                unit.text, joined(probe, "gradient", ", ").text, number(probe, "region"));
    }
    if (json_array_size(probes) > PROBES_SHOWN)
        fputs("         and more probes, which --json prints\n", stream);
}

void cli_print_summary(FILE *stream, const json_t *summary)
{
    print_solve(stream, summary);
    cli_print_reports(stream, summary);
}

size_t cli_print_warnings(const json_t *summary)
{
    const json_t *warnings = json_object_get(summary, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const json_t *warning = json_array_get(warnings, i);
        cli_words severity = cli_member(warning, "severity");
        fprintf(stderr, "cfm: warning (%s): %s%s%s%s\n", cli_member(warning, "code").text,
                *severity.text ? "[" : "", severity.text, *severity.text ? "] " : "",
                cli_member(warning, "message").text);
    }
    return json_array_size(warnings);
}

/* Probes come last and may number millions, so the text is cut after the first few. */
static json_t *parse_start(const char *summary, size_t size)
{
    const char *end = summary + size;
    const char *cut = memmem(summary, size, "\"probes\":[", 10);
    for (int i = 0; cut && i <= PROBES_SHOWN; i++)
        cut = memchr(cut + 1, '}', (size_t)(end - cut - 1));
    if (!cut || !memchr(cut, '{', (size_t)(end - cut)))
        return json_loadb(summary, size, 0, NULL);
    api_text text = {0};
    api_text_add_bytes(&text, summary, (size_t)(cut - summary));
    api_text_add(&text, "}]}");
    json_t *start = text.failed ? NULL : json_loads(text.data, 0, NULL);
    free(text.data);
    return start;
}

bool cli_report(const cli_options *options, const char *summary, size_t size, cli_outcome *outcome)
{
    json_t *start = size ? parse_start(summary, size) : NULL;
    if (!start)
        return api_fail(&outcome->fault, 500, NULL, "the result's summary cannot be read");
    if (options->json) {
        fwrite(summary, 1, size - (summary[size - 1] == '\n'), options->report);
        fputc('\n', options->report);
    } else if (!options->quiet) {
        print_solve(options->report, start);
        for (int i = 0; i < options->output_count; i++)
            if (strcmp(options->outputs[i].path, "-") != 0)
                fprintf(options->report, "wrote    %s\n", options->outputs[i].path);
        cli_print_reports(options->report, start);
    }
    fflush(options->report);
    if (cli_print_warnings(start) && options->strict)
        outcome->exit = CLI_WARNED;
    json_decref(start);
    return true;
}

bool cli_report_result(const cli_options *options, const api_result *result, cli_outcome *outcome)
{
    api_renderer *renderer =
        api_render_open(result, &(api_view){.no_field = true}, &outcome->fault);
    if (!renderer)
        return false;
    api_text text = {0};
    char piece[1 << 14]; /* holds more than PROBES_SHOWN probes */
    size_t wanted = options->json ? SIZE_MAX : result->summary_size + sizeof piece;
    for (size_t size = 0;
         text.size < wanted && (size = api_render_read(renderer, piece, sizeof piece));)
        api_text_add_bytes(&text, piece, size);
    api_render_close(renderer);
    bool ok = text.failed ? api_fail_memory(&outcome->fault)
                          : cli_report(options, text.data, text.size, outcome);
    free(text.data);
    return ok;
}
