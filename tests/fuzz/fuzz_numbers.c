/* Numbers against the C library, and arrays of them against Jansson. */
#include "api/read/scanner.h"
#include "api/text/number.h"
#include "tests/fuzz/fuzz.h"

static bool same(double a, double b)
{
    return a == b && signbit(a) == signbit(b);
}

static void check_printing(double value)
{
    char text[API_NUMBER_ROOM];
    *api_print_number(text, value) = 0;
    require(isfinite(value) ? same(strtod(text, NULL), value) : strcmp(text, "null") == 0);
}

static void check_parsing(const char *text, size_t size)
{
    double value = 0;
    const char *end = api_parse_number(text, text + size, &value);
    require(end == api_parse_number(text, text + size, NULL));
    char *copy = end ? strndup(text, (size_t)(end - text)) : NULL;
    if (copy) {
        require(same(strtod(copy, NULL), value));
        check_printing(value);
    }
    free(copy);
}

static void compare(const json_t *tree, const api_array *array, int depth, size_t *next)
{
    if (depth == array->rank) {
        double value = array->values[(*next)++];
        require(!json_is_number(tree) || json_number_value(tree) == value);
        return;
    }
    require(json_array_size(tree) == array->dims[depth]);
    for (size_t i = 0; i < array->dims[depth]; i++)
        compare(json_array_get(tree, i), array, depth + 1, next);
}

static bool refuse_formula(void *user, const char *pointer, size_t index)
{
    (void)user, (void)pointer, (void)index;
    return false;
}

static void check_array(const char *text, size_t size)
{
    api_fault fault;
    api_scanner keeping = {{.data = text, .size = size}, text, text + size, &fault};
    api_scanner checking = keeping;
    if (api_peek(&keeping) != '[' || !api_at_number_array(&keeping))
        return;
    api_array kept;
    api_array checked;
    bool ok = api_scan_number_array(&keeping, "", (api_array_rules){500, 500, refuse_formula, NULL},
                                    &kept);
    require(ok == api_scan_number_array(&checking, "",
                                        (api_array_rules){500, 0, refuse_formula, NULL}, &checked));
    require(keeping.at == checking.at && kept.count == checked.count);
    json_t *tree =
        ok ? json_loadb(text, (size_t)(keeping.at - text), JSON_DECODE_INT_AS_REAL, NULL) : NULL;
    size_t next = 0;
    if (tree)
        compare(tree, &kept, 0, &next);
    json_decref(tree);
    free(kept.owned);
    free(checked.owned);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    double bits = 0;
    if (size >= sizeof bits)
        memcpy(&bits, data, sizeof bits);
    check_printing(bits);
    check_parsing((const char *)data, size);
    check_array((const char *)data, size);
    return 0;
}
