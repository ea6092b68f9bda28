#include "api/read/files/lines.h"

#include "api/text/number.h"

#include <math.h>

/* A number that must be rewritten as JSON's has at most this many characters. */
enum { LONGEST_FIGURE = 120 };

#define MINUS_SIGN "\xE2\x88\x92"

static bool is_space(char character)
{
    return character == ' ' || character == '\t';
}

api_span api_trim(api_span span)
{
    while (span.at < span.end && is_space(*span.at))
        span.at++;
    while (span.at < span.end && is_space(span.end[-1]))
        span.end--;
    return span;
}

api_span api_take_span(api_span *line)
{
    while (line->at < line->end && is_space(*line->at))
        line->at++;
    const char *start = line->at;
    while (line->at < line->end && !is_space(*line->at))
        line->at++;
    return (api_span){start, line->at};
}

api_line_reader api_lines_of(const api_body *text)
{
    const char *start = text->data;
    return (api_line_reader){text, {start, start + text->size}, 0, start};
}

bool api_take_line(api_line_reader *lines, api_span *line)
{
    api_span *rest = &lines->rest;
    if (rest->at == rest->end)
        return false;
    if (rest->at - lines->dropped > API_DROP_INTERVAL) {
        api_body_drop(lines->text, lines->dropped, rest->at);
        lines->dropped = rest->at;
    }
    const char *at = rest->at;
    while (at < rest->end && *at != '\n' && *at != '\r')
        at++;
    *line = (api_span){rest->at, at};
    at += rest->end - at > 1 && at[0] == '\r' && at[1] == '\n';
    rest->at = at + (at < rest->end);
    lines->number++;
    return true;
}

static bool at_digit(api_span text)
{
    return text.at < text.end && *text.at >= '0' && *text.at <= '9';
}

static size_t copy_digits(api_span *text, char **out)
{
    size_t count = 0;
    for (; at_digit(*text); count++)
        *(*out)++ = *text->at++;
    return count;
}

/* True for a negative number. */
static bool take_sign(api_span *text)
{
    bool bracketed = api_span_size(*text) > 2 && *text->at == '(' && text->end[-1] == ')';
    if (bracketed || (api_span_size(*text) > 1 && text->end[-1] == '-')) {
        text->at += bracketed;
        text->end--;
        return true;
    }
    return !api_take_prefix(text, "+") &&
           (api_take_prefix(text, "-") || api_take_prefix(text, MINUS_SIGN));
}

static bool take_group_mark(api_span *text, char decimal_mark)
{
    /* Two apostrophes, and no-break spaces in UTF-8 and in Latin-1. */
    static const char *const marks[] = {"'", "\xE2\x80\x99", "\xC2\xA0", "\xE2\x80\xAF", "\xA0"};
    bool found = api_take_prefix(text, decimal_mark == '.' ? "," : ".");
    for (size_t i = 0; !found && i < sizeof marks / sizeof *marks; i++)
        found = api_take_prefix(text, marks[i]);
    return found;
}

static bool copy_mantissa(api_span *text, api_number_style style, char **out)
{
    size_t zeros = 0;
    while (api_take_prefix(text, "0"))
        zeros++;
    size_t digits = copy_digits(text, out);
    if (digits == 0)
        *(*out)++ = '0';
    while (style.grouped && zeros == 0 && digits >= 1 && digits <= 3 &&
           take_group_mark(text, style.mark))
        if (copy_digits(text, out) != 3)
            return false;
    if (text->at == text->end || *text->at != style.mark)
        return zeros + digits > 0;
    text->at++;
    if (!at_digit(*text))
        return zeros + digits > 0 && style.mark == '.';
    *(*out)++ = '.';
    return copy_digits(text, out) > 0;
}

bool api_parse_figure(api_span text, api_number_style style, double *value)
{
    if (style.mark == '.' && api_parse_number(text.at, text.end, value) == text.end)
        return isfinite(*value);
    if (api_span_size(text) > LONGEST_FIGURE)
        return false;
    char plain[LONGEST_FIGURE + 4];
    char *out = plain;
    if (take_sign(&text))
        *out++ = '-';
    if (!copy_mantissa(&text, style, &out))
        return false;
    if (api_take_prefix(&text, "e") || api_take_prefix(&text, "d")) {
        *out++ = 'e';
        if (take_sign(&text))
            *out++ = '-';
        (void)copy_digits(&text, &out);
    }
    return text.at == text.end && api_parse_number(plain, out, value) == out && isfinite(*value);
}
