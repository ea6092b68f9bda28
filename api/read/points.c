/* The probes and the charges. */
#include "api/read/reader.h"

#include <stdlib.h>

/* A probe in the summary's text, at its longest. */
enum { PROBE_BYTES = 230 };

bool api_read_probes(api_reader *reader, const api_node *node)
{
    size_t dim = (size_t)reader->job->facts.dim;
    if (api_item_count(node) == 0)
        return true;
    const api_array *points = api_document_array(&reader->job->document, node->value);
    if (!points)
        return api_refuse_kind(reader, node, "a list of points, each a list of numbers");
    if (points->rank > 2 || points->dims[points->rank - 1] != dim)
        return api_refuse(reader, node,
                          "\"probes\" has the shape %s: give one row of %zu coordinates for each "
                          "point",
                          api_format_shape(points->rank, points->dims).text, dim);
    size_t count = points->count / dim;
    if (count > reader->limits->probes)
        return api_refuse(reader, node, "there are %zu probes: ask for at most %zu", count,
                          reader->limits->probes);
    api_job_facts *facts = &reader->job->facts;
    facts->probes = count;
    facts->probe_bytes = (double)(count * PROBE_BYTES);
    facts->result_bytes += facts->probe_bytes;
    facts->input_bytes += facts->probe_bytes;
    return api_core_ok(reader, cfm_problem_set_probes(reader->job->problem, points->values, count,
                                                      &reader->error));
}

static bool read_charge(api_reader *reader, const api_node *node, double *row)
{
    static const char *const keys[] = {"at", "charge", NULL};
    api_node at = api_member(node, "at");
    api_node charge = api_member(node, "charge");
    return api_check_object(reader, node, keys) && api_read_point(reader, &at, row) &&
           api_read_number(reader, &charge, row + reader->job->facts.dim);
}

bool api_read_charges(api_reader *reader, const api_node *node)
{
    size_t count = api_item_count(node);
    size_t columns = (size_t)reader->job->facts.dim + 1;
    if (count == 0)
        return true;
    double *rows = calloc(count * columns, sizeof *rows);
    bool ok = rows || api_fail_memory(reader->fault);
    for (size_t i = 0; ok && i < count; i++) {
        api_node item = api_item(node, i);
        ok = read_charge(reader, &item, rows + i * columns);
    }
    ok = ok && api_core_ok(reader, cfm_problem_set_charges(reader->job->problem, rows, count,
                                                           &reader->error));
    reader->job->facts.charges = count;
    free(rows);
    return ok;
}
