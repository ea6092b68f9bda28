/* What fills a region: its beta, source, reaction and exact solution. */
#include "api/read/reader.h"

#include <string.h>

const char *const api_material_keys[] = {"beta", "source", "reaction", "exact", NULL};

static bool read_tensor(api_reader *reader, const api_node *rows, const cfm_field **entries)
{
    size_t dim = (size_t)reader->job->facts.dim;
    bool square = json_array_size(rows->value) == dim;
    for (size_t k = 0; k < dim; k++)
        square = square && json_array_size(json_array_get(rows->value, k)) == dim;
    if (!square)
        return api_refuse(reader, rows, "\"tensor\" must be %zu rows of %zu fields, such as %s",
                          dim, dim,
                          dim == 2 ? "[[2, 0], [0, 1]]" : "[[2, 0, 0], [0, 1, 0], [0, 0, 1]]");
    for (size_t k = 0; k < dim * dim; k++) {
        api_node row = api_item(rows, k / dim);
        api_node item = api_item(&row, k % dim);
        cfm_field *field = NULL;
        if (!api_read_field(reader, &item, API_PLAIN_FIELD, &field))
            return false;
        entries[k] = field;
    }
    return true;
}

static bool read_beta(api_reader *reader, const api_node *node, api_material *material)
{
    static const char *const keys[] = {"tensor", NULL};
    api_node tensor = api_member(node, "tensor");
    memset(material->beta, 0, sizeof material->beta);
    if (tensor.value)
        return api_check_object(reader, node, keys) && read_tensor(reader, &tensor, material->beta);
    cfm_field *field = NULL;
    bool ok = api_read_field(reader, node, API_PLAIN_FIELD, &field);
    material->beta[0] = field;
    return ok;
}

bool api_read_material(api_reader *reader, const api_node *object, api_material *material)
{
    api_node beta = api_member(object, "beta");
    api_node source = api_member(object, "source");
    api_node reaction = api_member(object, "reaction");
    api_node exact = api_member(object, "exact");
    reader->job->facts.has_exact |= !api_is_blank(&exact);
    reader->job->facts.anchored |= reaction.value && !api_is_zero(reader, &reaction);
    /* A null coefficient is refused, not defaulted: it is how some tools write NaN. */
    return (!beta.value || read_beta(reader, &beta, material)) &&
           (!source.value || api_read_field(reader, &source, API_PLAIN_FIELD, &material->source)) &&
           (!reaction.value ||
            api_read_field(reader, &reaction, API_PLAIN_FIELD, &material->reaction)) &&
           (api_is_blank(&exact) ||
            api_read_field(reader, &exact, API_PLAIN_FIELD, &material->exact));
}

bool api_fill_region(api_reader *reader, int region, const api_material *material)
{
    cfm_problem *problem = reader->job->problem;
    cfm_error *error = &reader->error;
    int dim = reader->job->facts.dim;
    int entries = material->beta[1] ? dim * dim : 1;
    return (!material->beta[0] ||
            api_core_ok(reader, cfm_problem_set_beta_fields(problem, region, material->beta,
                                                            entries, error))) &&
           api_core_ok(reader, cfm_problem_set_source(problem, region, material->source, error)) &&
           api_core_ok(reader,
                       cfm_problem_set_reaction(problem, region, material->reaction, error)) &&
           api_core_ok(reader, cfm_problem_set_exact(problem, region, material->exact, error));
}
