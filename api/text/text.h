/* UTF-8, and text that grows as it is written. */
#ifndef CFM_API_TEXT_TEXT_H
#define CFM_API_TEXT_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* The length of the valid UTF-8 character at the start of `size` (above 0) bytes, or 0. */
size_t api_utf8_length(const char *text, size_t size);

/* Replaces control characters, and bytes that are not UTF-8, with '?'. */
void api_make_printable(char *text);

/* Starts as all zeros. Once memory has run out `failed` stays set and writing does nothing, so one
 * check at the end is enough. `data` ends with a zero byte, and the owner frees it. */
typedef struct {
    char *data;
    size_t size, capacity;
    bool failed;
} api_text;

void api_text_add_bytes(api_text *text, const void *bytes, size_t size);
void api_text_add(api_text *text, const char *string);
void api_text_format(api_text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Gives up the data, to be freed. NULL if memory ran out, or nothing was written. */
char *api_text_finish(api_text *text);

/* JSON values, each after the literal text `before`. */
void api_text_add_number(api_text *text, const char *before, double value);
void api_text_add_numbers(api_text *text, const char *before, const double *values, size_t count);
void api_text_add_integer(api_text *text, const char *before, size_t value);
void api_text_add_string(api_text *text, const char *before, const char *value);

/* Appends to the string in a buffer of fixed `size`, and drops what does not fit. */
void api_append(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The index of `word` in a list that ends with NULL, or -1. */
int api_word_index(const char *const *words, const char *word);

/* The word that is fewest edits away, ignoring case. *close says whether it looks like a slip. */
const char *api_nearest_word(const char *const *words, const char *word, bool *close);

/* "a, b or c" */
typedef struct {
    char text[240];
} api_word_list;
api_word_list api_list_words(const char *const *words);

#endif
