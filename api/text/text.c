#include "api/text/text.h"

#include "api/text/number.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t api_utf8_length(const char *text, size_t size)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    unsigned char lead = (unsigned char)text[0];
    if (lead < 0x80)
        return 1;
    size_t length = 2 + (size_t)(lead >= 0xE0) + (size_t)(lead >= 0xF0);
    if (lead < 0xC0 || lead > 0xF4 || length > size)
        return 0;
    uint32_t code = lead & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3F);
    }
    bool surrogate = code >= 0xD800 && code < 0xE000;
    return code < smallest[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

void api_make_printable(char *text)
{
    for (char *end = text + strlen(text); text < end;) {
        size_t length = api_utf8_length(text, (size_t)(end - text));
        bool high_control = length == 2 && text[0] == '\xC2' && (unsigned char)text[1] < 0xA0;
        if (length == 0 || high_control || iscntrl((unsigned char)*text))
            *text++ = '?';
        else
            text += length;
    }
}

/* Room for `size` more bytes and a zero, or NULL. */
static char *make_room(api_text *text, size_t size)
{
    if (!text->failed && text->capacity - text->size <= size) {
        size_t capacity = text->size + size + text->size / 2 + 1000;
        char *data = realloc(text->data, capacity);
        text->failed = !data;
        if (data) {
            text->data = data;
            text->capacity = capacity;
        }
    }
    return text->failed ? NULL : text->data + text->size;
}

void api_text_add_bytes(api_text *text, const void *bytes, size_t size)
{
    char *out = make_room(text, size);
    if (!out)
        return;
    memcpy(out, bytes, size);
    out[size] = 0;
    text->size += size;
}

void api_text_add(api_text *text, const char *string)
{
    api_text_add_bytes(text, string, strlen(string));
}

void api_text_format(api_text *text, const char *format, ...)
{
    char *piece = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&piece, format, arguments);
    va_end(arguments);
    if (size < 0) {
        text->failed = true;
        return;
    }
    api_text_add_bytes(text, piece, (size_t)size);
    free(piece);
}

char *api_text_finish(api_text *text)
{
    if (!text->failed)
        return text->data;
    free(text->data);
    return NULL;
}

void api_text_add_number(api_text *text, const char *before, double value)
{
    char digits[API_NUMBER_ROOM];
    api_text_add(text, before);
    api_text_add_bytes(text, digits, (size_t)(api_print_number(digits, value) - digits));
}

void api_text_add_numbers(api_text *text, const char *before, const double *values, size_t count)
{
    api_text_add(text, before);
    api_text_add(text, "[");
    for (size_t i = 0; i < count; i++)
        api_text_add_number(text, i ? "," : "", values[i]);
    api_text_add(text, "]");
}

void api_text_add_integer(api_text *text, const char *before, size_t value)
{
    char digits[API_NUMBER_ROOM];
    api_text_add(text, before);
    api_text_add_bytes(text, digits, (size_t)(api_print_integer(digits, value) - digits));
}

void api_text_add_string(api_text *text, const char *before, const char *value)
{
    api_text_add(text, before);
    api_text_add(text, "\"");
    for (const char *end = value + strlen(value); value < end;) {
        size_t length = api_utf8_length(value, (size_t)(end - value));
        if (length == 0)
            api_text_add(text, "?");
        else if (*value == '"' || *value == '\\')
            api_text_format(text, "\\%c", *value);
        else if (iscntrl((unsigned char)*value))
            api_text_format(text, "\\u%04x", (unsigned)*value);
        else
            api_text_add_bytes(text, value, length);
        value += length ? length : 1;
    }
    api_text_add(text, "\"");
}

void api_append(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

int api_word_index(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcmp(words[i], word) == 0)
            return i;
    return -1;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Insertions, deletions, changes and swaps of neighbours, over the start of long words. */
static size_t edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 32 };
    size_t rows = strnlen(a, LONGEST);
    size_t columns = strnlen(b, LONGEST);
    size_t cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (size_t i = 0; i <= LONGEST; i++)
        cost[i][0] = cost[0][i] = i;
    for (size_t i = 1; i <= rows; i++)
        for (size_t j = 1; j <= columns; j++) {
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            cost[i][j] =
                smaller(cost[i - 1][j - 1] + differ, smaller(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[rows][columns];
}

const char *api_nearest_word(const char *const *words, const char *word, bool *close)
{
    const char *nearest = words[0];
    size_t least = SIZE_MAX;
    for (; *words; words++) {
        size_t distance = edit_distance(*words, word);
        bool contained = strlen(word) > 2 && (strcasestr(*words, word) || strcasestr(word, *words));
        distance = contained ? smaller(distance, 2) : distance;
        if (distance < least) {
            least = distance;
            nearest = *words;
        }
    }
    *close = least <= 1 + strlen(word) / 4;
    return nearest;
}

api_word_list api_list_words(const char *const *words)
{
    api_word_list list = {""};
    for (int i = 0; words[i]; i++) {
        const char *joint = words[i + 1] ? ", " : " or ";
        api_append(list.text, sizeof list.text, "%s%s", i ? joint : "", words[i]);
    }
    return list;
}
