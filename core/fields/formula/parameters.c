#include "core/fields/formula/parameters.h"

#include "core/fields/formula/spelling.h"
#include "core/fields/formula/vocabulary.h"

#include <string.h>

const cfm_parameter *cfm_parameter_find(const cfm_list *parameters, const char *name, size_t length)
{
    for (size_t i = 0; parameters && i < parameters->count; i++) {
        const cfm_parameter *item = (const cfm_parameter *)parameters->items + i;
        if (strncmp(item->name, name, length) == 0 && item->name[length] == '\0')
            return item;
    }
    return NULL;
}

static cfm_status check_name(const char *name, const char *place, cfm_error *error)
{
    size_t length = strlen(name);
    if (!cfm_letter_length(name) || cfm_name_length(name) != length)
        return cfm_fail(error, CFM_INVALID, place,
                        "give the parameter a name of letters, digits and '_', such as radius_2");
    const cfm_word *word = cfm_word_find(name, length);
    if (word && word->kind == CFM_WORD_VARIABLE)
        return cfm_fail(error, CFM_INVALID, place,
                        "%s is a variable in formulas: give the parameter another name", name);
    return CFM_OK;
}

cfm_status cfm_parameter_spell(const char *name, const char *place, char **plain, cfm_error *error)
{
    *plain = cfm_spell_plainly(name);
    return *plain ? check_name(*plain, place, error) : cfm_fail_memory(error);
}
