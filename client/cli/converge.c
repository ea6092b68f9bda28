/* Halves the spacing again and again. An error e falls as h^p, so p = log2(e before / e after).
 * Without an exact solution, the change from one grid to the next stands for the error. The
 * reported numbers are followed in the same way. */
#include "api/write/summary.h"
#include "client/cli/input.h"
#include "client/cli/local.h"
#include "client/cli/report.h"
#include "client/cli/trends.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LINF, L2, GRADIENT, CHANGE, MEASURE_COUNT };
static const char *const measure_names[] = {"linf", "l2", "gradient_linf", "change"};

typedef struct {
    api_job_facts facts;
    cfm_result *result;
    double measures[MEASURE_COUNT], orders[MEASURE_COUNT]; /* NaN if not known */
} level;

/* The largest difference at the coarse nodes. Where the level of u is free, the two solutions have
 * zero mean over different nodes, so a constant is taken out. */
static double change_between(const level *coarse, const level *fine)
{
    const size_t *n = coarse->facts.shape;
    const size_t *m = fine->facts.shape;
    const double *u = cfm_result_solution(coarse->result);
    const double *v = cfm_result_solution(fine->result);
    const uint16_t *u_regions = cfm_result_regions(coarse->result);
    const uint16_t *v_regions = cfm_result_regions(fine->result);
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t node = 0; node < coarse->facts.nodes; node++) {
        size_t twin = 2 * ((node / n[2] / n[1] * m[1] + node / n[2] % n[1]) * m[2] + node % n[2]);
        /* Rounding may put a node on the interface on either side, and a charge on a node. */
        if (u_regions[node] == v_regions[twin] && isfinite(v[twin] - u[node])) {
            low = fmin(low, v[twin] - u[node]);
            high = fmax(high, v[twin] - u[node]);
        }
    }
    return fine->facts.anchored ? fmax(fabs(low), fabs(high)) : (high - low) / 2;
}

static void measure(const level *coarse, level *fine)
{
    const cfm_summary *summary = cfm_result_summary(fine->result);
    fine->measures[LINF] = summary->linf;
    fine->measures[L2] = summary->l2;
    fine->measures[GRADIENT] = summary->gradient_linf;
    fine->measures[CHANGE] = coarse->result ? change_between(coarse, fine) : NAN;
    for (int i = 0; i < MEASURE_COUNT; i++)
        fine->orders[i] = coarse->result ? log2(coarse->measures[i] / fine->measures[i]) : NAN;
}

static bool is_shown(const level *row, int which)
{
    return which == CHANGE ? isnan(row->measures[LINF]) : !isnan(row->measures[which]);
}

static void print_heading(const level *row)
{
    printf("%-18s", "nodes");
    for (int i = 0; i < MEASURE_COUNT; i++)
        if (is_shown(row, i))
            printf(" %13s %6s", measure_names[i], "order");
    printf(" %9s  warnings\n", "seconds");
}

static void print_row(const api_job *job, const level *row)
{
    printf("%-18s", cli_shape_words(row->facts.dim, row->facts.shape).text);
    for (int i = 0; i < MEASURE_COUNT; i++) {
        if (!is_shown(row, i))
            continue;
        printf(isfinite(row->measures[i]) ? " %13.3e" : "             -", row->measures[i]);
        printf(isfinite(row->orders[i]) ? " %6.2f" : "      -", row->orders[i]);
    }
    printf(" %9.3f", cfm_result_summary(row->result)->total_seconds);
    const cfm_warning *warning = NULL;
    for (size_t i = 0; (warning = api_job_warning(job, row->result, i)); i++)
        if (i == 0 || strcmp(warning->code, api_job_warning(job, row->result, i - 1)->code) != 0)
            printf("%s%s", i ? ", " : "  ", warning->code);
    putchar('\n');
    fflush(stdout);
}

static json_t *measures_to_json(const double *values)
{
    json_t *object = json_object();
    for (int i = 0; i < MEASURE_COUNT; i++)
        if (isfinite(values[i]))
            json_object_set_new(object, measure_names[i], json_real(values[i]));
    return object;
}

static json_t *row_to_json(const api_job *job, const level *row)
{
    json_t *shape = json_array();
    json_t *codes = json_array();
    for (int k = 0; k < row->facts.dim; k++)
        json_array_append_new(shape, json_integer((json_int_t)row->facts.shape[k]));
    for (size_t i = 0; api_job_warning(job, row->result, i); i++)
        json_array_append_new(codes, json_string(api_job_warning(job, row->result, i)->code));
    return json_pack("{so so so sf so}", "shape", shape, "errors", measures_to_json(row->measures),
                     "orders", measures_to_json(row->orders), "seconds",
                     cfm_result_summary(row->result)->total_seconds, "warnings", codes);
}

static bool follow_reports(const api_job *job, const cfm_result *result, json_t *trends,
                           api_fault *fault)
{
    api_text text = {0};
    api_write_summary(&text, job, result);
    json_t *summary = text.failed ? NULL : json_loadb(text.data, text.size, 0, NULL);
    bool ok = summary && cli_trends_add(trends, summary);
    json_decref(summary);
    free(text.data);
    return ok || api_fail_memory(fault);
}

static bool can_refine(const api_job *job, api_fault *fault)
{
    return !api_job_get_facts(job)->voxels ||
           api_fail(fault, 422, "/voxels",
                    "an image has only its own grid: solve copies of it at other resolutions");
}

/* The job at the level after `row`, or at the first if that has no result. */
static api_job *read_finer(const cli_options *options, cli_input *input, const level *row,
                           cli_outcome *outcome)
{
    size_t shape[3];
    for (int k = 0; k < 3; k++)
        shape[k] =
            row->result && k < row->facts.dim ? 2 * row->facts.shape[k] - 1 : options->shape[k];
    return cli_input_read(input, options, shape, API_SOLVE, outcome);
}

/* Replaces *row with this job's level. */
static bool refine(const cli_options *options, const api_job *job, level *row, json_t *trends,
                   cli_outcome *outcome)
{
    level next = {.facts = *api_job_get_facts(job)};
    if (can_refine(job, &outcome->fault))
        next.result = cli_solve_job(options, job, &outcome->fault);
    bool ok = next.result && follow_reports(job, next.result, trends, &outcome->fault);
    if (!ok) {
        cfm_result_destroy(next.result);
        return false;
    }
    measure(row, &next);
    cfm_result_destroy(row->result);
    *row = next;
    return true;
}

static long count_levels(const cli_options *options, const level *row)
{
    enum { LEVELS_IN_2D = 4, LEVELS_IN_3D = 3 };
    if (options->levels)
        return options->levels;
    return row->facts.dim == 3 ? LEVELS_IN_3D : LEVELS_IN_2D;
}

bool cli_converge(const cli_options *options, cli_outcome *outcome)
{
    cli_input input = {0};
    level row = {0};
    json_t *rows = json_array();
    json_t *trends = json_array();
    bool ok = true;
    for (long i = 0; ok && i < count_levels(options, &row); i++) {
        api_job *job = read_finer(options, &input, &row, outcome);
        ok = job && refine(options, job, &row, trends, outcome);
        if (ok && options->json) {
            ok = json_array_append_new(rows, row_to_json(job, &row)) == 0 ||
                 api_fail_memory(&outcome->fault);
        } else if (ok) {
            if (i == 0)
                print_heading(&row);
            print_row(job, &row);
        }
        api_job_destroy(job);
    }
    if (ok && !options->json)
        cli_trends_print(trends);
    if (ok && row.facts.has_samples && !options->quiet)
        fputs("cfm: the job's samples are not refined, so errors level off at their accuracy\n",
              stderr);
    if (ok && options->json)
        ok = cli_print_json(options, json_pack("{sO sO}", "levels", rows, "reported", trends),
                            outcome);
    json_decref(rows);
    json_decref(trends);
    cfm_result_destroy(row.result);
    cli_input_close(&input);
    return ok;
}
