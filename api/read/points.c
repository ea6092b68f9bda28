/* The probes and the charges. */
#include "api/read/reader.h"

#include <stdlib.h>

/* A probe is held as it is read, in the problem, in the result, and as that is packed. */
enum { PROBE_BYTES = 3 * sizeof(double) * 2 + 2 * sizeof(cfm_probe) };

static bool find_points(api_reader *reader, const api_node *node, api_found *found, api_rows *rows)
{
    static const char *const keys[] = {API_ARRAY_KEYS, "scale", "offset", NULL};
    if (json_is_object(node->value) && !api_check_object(reader, node, keys))
        return false;
    if (!json_is_object(node->value) && !api_count_numbers(reader, node) && !api_string_of(node))
        return api_refuse_kind(reader, node, "a list of points, each a list of numbers");
    return api_find_array(reader, node, found) && api_count_rows(reader, node, found, rows);
}

/* A check holds little, and expands nothing. */
static bool is_at_hand(const api_reader *reader, const api_found *found)
{
    size_t count = found->array.count;
    if (reader->purpose != API_CHECK || !found->file)
        return found->file || found->array.values;
    return count <= API_CHECKED_POINT_NUMBERS && count <= found->file->source.file.size;
}

bool api_read_probes(api_reader *reader, const api_node *node)
{
    api_job_facts *facts = &reader->job->facts;
    api_rows rows = {"probe", 1, .last = API_X};
    api_found found;
    if (api_item_count(node) == 0)
        return true;
    if (!find_points(reader, node, &found, &rows))
        return false;
    if (rows.count > reader->limits->probes)
        return api_refuse(reader, node, "there are %zu probes: ask for at most %zu", rows.count,
                          reader->limits->probes);
    facts->probes = rows.count;
    facts->probe_bytes = (double)(rows.count * PROBE_BYTES);
    facts->input_bytes += facts->probe_bytes;
    bool ok = !is_at_hand(reader, &found) ||
              (api_read_rows(reader, node, &found, &rows) &&
               api_core_ok(reader, cfm_problem_set_probes(reader->job->problem, rows.values,
                                                          rows.count, &reader->error)));
    free(rows.values);
    return ok;
}

static bool read_charge(api_reader *reader, const api_node *node, double *row)
{
    static const char *const keys[] = {"at", "charge", NULL};
    api_node at = api_member(node, "at");
    api_node charge = api_member(node, "charge");
    return api_check_object(reader, node, keys) && api_read_point(reader, &at, row) &&
           api_read_number(reader, &charge, row + reader->job->facts.dim);
}

static bool read_listed_charges(api_reader *reader, const api_node *list, api_rows *rows)
{
    rows->count = api_item_count(list);
    rows->width = (size_t)reader->job->facts.dim + 1;
    rows->values = calloc(rows->count, rows->width * sizeof(double));
    bool ok = rows->values ? api_count_items(reader, list, rows) : api_fail_memory(reader->fault);
    for (size_t i = 0; ok && i < rows->count; i++) {
        api_node item = api_item(list, i);
        ok = read_charge(reader, &item, rows->values + i * rows->width);
    }
    return ok;
}

static bool read_charge_table(api_reader *reader, const api_node *node, api_rows *rows)
{
    api_found found;
    return find_points(reader, node, &found, rows) && api_count_items(reader, node, rows) &&
           (!is_at_hand(reader, &found) || api_read_rows(reader, node, &found, rows));
}

bool api_read_charges(api_reader *reader, const api_node *node)
{
    api_rows rows = {"charge", 1, .last = API_CHARGE};
    if (api_item_count(node) == 0)
        return true;
    bool is_table = api_count_numbers(reader, node) || api_string_of(node) ||
                    json_object_get(node->value, "file") || json_object_get(node->value, "values");
    bool ok = (is_table ? read_charge_table : read_listed_charges)(reader, node, &rows) &&
              (!rows.values ||
               api_core_ok(reader, cfm_problem_set_charges(reader->job->problem, rows.values,
                                                           rows.count, &reader->error)));
    reader->job->facts.charges = rows.count;
    reader->job->facts.input_bytes += (double)(2 * rows.count * rows.width * sizeof(double));
    free(rows.values);
    return ok;
}
