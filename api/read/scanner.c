#include "api/read/scanner.h"

#include "api/text/text.h"

#include <math.h>
#include <string.h>

static bool starts_with(const char *at, const char *end, const char *word)
{
    size_t length = strlen(word);
    return (size_t)(end - at) >= length && memcmp(at, word, length) == 0;
}

bool api_take_word(api_scanner *scanner, double *value)
{
    static const struct {
        const char *word;
        double value;
    } words[] = {{"null", NAN}, {"NaN", NAN},           {"false", 0},
                 {"true", 1},   {"Infinity", INFINITY}, {"-Infinity", -INFINITY}};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (starts_with(scanner->at, scanner->end, words[i].word)) {
            scanner->at += strlen(words[i].word);
            *value = words[i].value;
            return true;
        }
    return false;
}

void api_describe_syntax(const api_scanner *scanner, const char *pointer, const char *problem)
{
    size_t line = 1;
    size_t column = 1;
    for (const char *at = scanner->text.data; at < scanner->at; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + ((*at & 0xC0) != 0x80);
    }
    int shown = 0;
    while (shown < 24 && shown < scanner->end - scanner->at && !strchr("\r\n", scanner->at[shown]))
        shown++;
    char near[40] = "";
    if (shown > 0)
        api_append(near, sizeof near, ", at `%.*s`", shown, scanner->at);
    api_fault_set(scanner->fault, 400, pointer,
                  "the job is not valid JSON (line %zu, column %zu%s): %s", line, column, near,
                  problem);
}

static char previous_mark(const api_scanner *scanner)
{
    for (const char *at = scanner->at; at > (const char *)scanner->text.data; at--)
        if (at[-1] > ' ')
            return at[-1];
    return 0;
}

static const char *hint_for(const api_scanner *scanner)
{
    static const char *const hints[][2] = {
        {"'", "put strings and keys in double quotes"},
        {"\xE2\x80\x9C", "use plain double quotes, not typographic ones"},
        {"\xC2\xA0", "replace this no-break space with a plain one"},
        {"\xE2\x88\x92", "replace this typographic minus sign with -"},
        {"//", "JSON has no comments"},
        {"/*", "JSON has no comments"},
        {"#", "JSON has no comments"},
        {"```", "remove the Markdown fence around the job"},
        {"True", "write true"},
        {"False", "write false"},
        {"None", "write null"},
        {"nan", "write NaN or null"},
        {".", "write a digit on both sides of a decimal point"},
        {"-.", "write a digit on both sides of a decimal point"},
        {"+", "write numbers without a plus sign"},
    };
    if (scanner->at == scanner->end)
        return "the text ends here, so see whether it was cut short";
    for (size_t i = 0; i < sizeof hints / sizeof *hints; i++)
        if (starts_with(scanner->at, scanner->end, hints[i][0]))
            return hints[i][1];
    if ((*scanner->at == ']' || *scanner->at == '}') && previous_mark(scanner) == ',')
        return "remove the comma before it";
    return NULL;
}

void api_describe_unexpected(const api_scanner *scanner, const char *pointer, const char *expected)
{
    char problem[200] = "";
    const char *hint = hint_for(scanner);
    api_append(problem, sizeof problem, "expected %s%s%s", expected, hint ? "; " : "",
               hint ? hint : "");
    api_describe_syntax(scanner, pointer, problem);
}
