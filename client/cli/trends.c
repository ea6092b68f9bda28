/* If a number's error falls as h^p, then its changes d from grid to grid shrink by r = 2^p, and
 * those still to come add up to d / (r - 1). That is Richardson's extrapolation. */
#include "client/cli/trends.h"

#include "api/text/text.h"
#include "client/cli/figures.h"

#include <math.h>

/* Changes below this part of a number may be the linear solver's, and show no order. */
#define NOISE 1e-11
/* Below order 1/2 the changes still to come would be several times the last, which is a guess. */
#define LEAST_RATIO M_SQRT2

typedef struct {
    json_t *trends;
    size_t next;
    bool ok;
} recorder;

static double from_end(const json_t *values, size_t back)
{
    return cli_number(json_array_get(values, json_array_size(values) - 1 - back));
}

static void extrapolate(json_t *trend, double scale)
{
    const json_t *values = json_object_get(trend, "values");
    double change = from_end(values, 0) - from_end(values, 1);
    double ratio = (from_end(values, 1) - from_end(values, 2)) / change;
    json_object_del(trend, "order");
    json_object_del(trend, "extrapolated");
    if (fabs(change) > NOISE * scale && ratio >= LEAST_RATIO) {
        json_object_set_new(trend, "order", json_real(log2(ratio)));
        json_object_set_new(trend, "extrapolated",
                            json_real(from_end(values, 0) + change / (ratio - 1)));
    }
}

/* Every grid gives the same rows, but for a lone number that it could not compute. */
static json_t *find_trend(recorder *log, const char *name)
{
    json_t *wanted = json_string(name);
    for (size_t i = log->next; i < json_array_size(log->trends); i++)
        if (json_equal(json_object_get(json_array_get(log->trends, i), "name"), wanted)) {
            json_decref(wanted);
            log->next = i + 1;
            return json_array_get(log->trends, i);
        }
    json_t *trend = json_pack("{so s[]}", "name", wanted, "values");
    return json_array_insert_new(log->trends, log->next++, trend) == 0 ? trend : NULL;
}

static void record_row(void *user, const cli_row *row)
{
    recorder *log = user;
    double scale = 0;
    for (int k = 0; k < row->count; k++)
        scale = fmax(scale, fabs(row->figures[k].value));
    for (int k = 0; k < row->count; k++) {
        const cli_figure *figure = &row->figures[k];
        if (isnan(figure->value))
            continue;
        char name[2 * CLI_NAME_SIZE + 2] = "";
        api_append(name, sizeof name, "%s%s%s", row->label, *figure->name ? ", " : "",
                   figure->name);
        json_t *trend = find_trend(log, name);
        log->ok = json_array_append_new(json_object_get(trend, "values"),
                                        json_real(figure->value)) == 0 &&
                  log->ok;
        extrapolate(trend, scale);
    }
}

bool cli_trends_add(json_t *trends, const json_t *summary)
{
    recorder log = {trends, .ok = true};
    (void)cli_visit_reports(summary, record_row, &log);
    return log.ok;
}

void cli_trends_print(const json_t *trends)
{
    enum { NAME_WIDTH = 28, NUMBER_WIDTH = 16, CHANGE_WIDTH = 11, ORDER_WIDTH = 6 };
    if (json_array_size(trends))
        printf("\n%-*s %*s %*s %*s %*s\n", NAME_WIDTH, "reported", NUMBER_WIDTH, "finest grid",
               CHANGE_WIDTH, "change", ORDER_WIDTH, "order", NUMBER_WIDTH, "extrapolated");
    for (size_t i = 0; i < json_array_size(trends); i++) {
        const json_t *trend = json_array_get(trends, i);
        const json_t *values = json_object_get(trend, "values");
        const json_t *order = json_object_get(trend, "order");
        const json_t *limit = json_object_get(trend, "extrapolated");
        printf("%-*s", NAME_WIDTH, json_string_value(json_object_get(trend, "name")));
        printf(" %*.10g %*.2e", NUMBER_WIDTH, from_end(values, 0), CHANGE_WIDTH,
               from_end(values, 0) - from_end(values, 1));
        if (order)
            printf(" %*.2f %*.10g\n", ORDER_WIDTH, json_number_value(order), NUMBER_WIDTH,
                   json_number_value(limit));
        else
            printf(" %*s %*s\n", ORDER_WIDTH, "-", NUMBER_WIDTH, "-");
    }
}
