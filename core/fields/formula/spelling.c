#include "core/fields/formula/spelling.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The most bytes that one character becomes. */
enum { LONGEST_SPELLING = 16 };

typedef enum {
    PLAIN,
    FACTOR,     /* multiplies what stands on either side of it */
    OPENS,      /* multiplies what stands before it */
    SUPERSCRIPT /* a run of these is an exponent */
} role;

typedef struct {
    const char *characters; /* any one of these */
    const char *plain;
    role role;
} spelling;

// clang-format off
static const spelling spellings[] = {
    /* Minus, and the dashes that editors make of it. */
    {"\u2212\u2010\u2011\u2012\u2013\u2014\ufe63", "-", PLAIN},
    {"×·⋅∙•∗✕⨯\u2062", "*", PLAIN}, {"÷∕⁄", "/", PLAIN}, {"ˆ", "^", PLAIN},
    {"≤⩽", "<=", PLAIN}, {"≥⩾", ">=", PLAIN}, {"≠", "!=", PLAIN},
    {"∧", "&", PLAIN}, {"∨∣", "|", PLAIN}, {"¬", "!", PLAIN},
    /* Spaces of every width, and marks that do not show. */
    {"\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000", " ", PLAIN},
    {"\u00ad\u200b\u200e\u2060\u2061\ufeff", "", PLAIN},
    {"π𝜋", "pi", FACTOR}, {"ℯ", "e", PLAIN}, {"ℎ", "h", PLAIN}, {"κϰ𝜅", "kappa", PLAIN},
    {"\u00b5", "\u03bc", PLAIN}, {"\u03f5", "\u03b5", PLAIN}, {"\u03d5", "\u03c6", PLAIN},
    {"°", "(pi/180)", OPENS}, {"√", CFM_ROOT_SIGN, OPENS},
    {"½", "(1/2)", PLAIN}, {"⅓", "(1/3)", PLAIN}, {"⅔", "(2/3)", PLAIN}, {"¼", "(1/4)", PLAIN},
    {"¾", "(3/4)", PLAIN},
    {"⁰", "0", SUPERSCRIPT}, {"¹", "1", SUPERSCRIPT}, {"²", "2", SUPERSCRIPT},
    {"³", "3", SUPERSCRIPT}, {"⁴", "4", SUPERSCRIPT}, {"⁵", "5", SUPERSCRIPT},
    {"⁶", "6", SUPERSCRIPT}, {"⁷", "7", SUPERSCRIPT}, {"⁸", "8", SUPERSCRIPT},
    {"⁹", "9", SUPERSCRIPT}, {"⁻", "-", SUPERSCRIPT}, {"⁺", "+", SUPERSCRIPT},
    {"⁽", "(", SUPERSCRIPT}, {"⁾", ")", SUPERSCRIPT}, {"ⁿ", "n", SUPERSCRIPT},
    {"ˣ", "x", SUPERSCRIPT}, {"ʸ", "y", SUPERSCRIPT}, {"ᶻ", "z", SUPERSCRIPT},
};
// clang-format on

/* Blocks of Unicode that repeat a part of ASCII: subscript digits, the full-width forms, and the
 * italic letters of equation editors. */
static const struct {
    uint32_t first;
    char from, to;
} copies_of_ascii[] = {
    {0x2080, '0', '9'}, {0xff01, '!', '~'}, {0x1d434, 'A', 'Z'}, {0x1d44e, 'a', 'z'}};

typedef struct {
    size_t length; /* in the text */
    char plain[LONGEST_SPELLING];
    role role;
} character;

static bool continues_character(char byte)
{
    return ((unsigned char)byte & 0xc0) == 0x80;
}

/* A byte that starts no whole character of UTF-8 stands for itself. */
static size_t decode(const char *text, uint32_t *code)
{
    unsigned char lead = (unsigned char)*text;
    size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 1;
    *code = length > 1 ? lead & 0x7fU >> length : lead;
    for (size_t i = 1; i < length; i++) {
        if (!continues_character(text[i])) {
            *code = lead;
            return 1;
        }
        *code = *code << 6 | ((unsigned char)text[i] & 0x3fU);
    }
    return length;
}

static character read_character(const char *text)
{
    uint32_t code = 0;
    character c = {.length = decode(text, &code)};
    memcpy(c.plain, text, c.length);
    if (*text == CFM_IMPLIED_PRODUCT[0] || *text == CFM_ROOT_SIGN[0])
        c.plain[0] = '\x7f'; /* as much of a fault */
    if (c.length == 1)
        return c;
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++)
        if (strstr(spellings[i].characters, c.plain)) {
            c.role = spellings[i].role;
            (void)snprintf(c.plain, sizeof c.plain, "%s", spellings[i].plain);
            return c;
        }
    for (size_t i = 0; i < sizeof copies_of_ascii / sizeof *copies_of_ascii; i++) {
        uint32_t offset = code - copies_of_ascii[i].first;
        if (offset <= (uint32_t)(copies_of_ascii[i].to - copies_of_ascii[i].from))
            return (character){c.length, {(char)(copies_of_ascii[i].from + (int)offset)}, PLAIN};
    }
    return c;
}

size_t cfm_letter_length(const char *text)
{
    const uint32_t greek[2] = {0x391, 0x3c9}; /* from capital alpha to small omega */
    uint32_t code = 0;
    size_t length = decode(text, &code);
    bool latin = (*text >= 'a' && *text <= 'z') || (*text >= 'A' && *text <= 'Z') || *text == '_';
    return latin || (code >= greek[0] && code <= greek[1]) ? length : 0;
}

static bool is_alphanumeric(const char *plain)
{
    return cfm_letter_length(plain) || (*plain >= '0' && *plain <= '9');
}

size_t cfm_name_length(const char *text)
{
    size_t length = 0;
    for (uint32_t code = 0; is_alphanumeric(text + length);)
        length += decode(text + length, &code);
    return length;
}

/* What goes between two characters that show. */
static const char *joint(const character *before, const character *after)
{
    bool ends = is_alphanumeric(before->plain) || strchr(before->plain, ')');
    bool starts = is_alphanumeric(after->plain) || after->plain[0] == '(' || after->role == OPENS;
    if (after->role == SUPERSCRIPT)
        return before->role == SUPERSCRIPT ? "" : "^(";
    if (before->role == SUPERSCRIPT)
        return starts ? ")" CFM_IMPLIED_PRODUCT : ")";
    return ends && starts && (before->role == FACTOR || after->role != PLAIN) ? CFM_IMPLIED_PRODUCT
                                                                              : "";
}

/* Writes to `out` unless it is NULL, and stops at the character that reaches past `limit` bytes.
 * Returns the number of bytes, and counts the characters that it has read. */
static size_t spell(const char *text, char *out, size_t limit, size_t *characters)
{
    size_t length = 0;
    character before = {0};
    for (*characters = 1;; ++*characters) {
        character next = read_character(text);
        bool shows = !*text || (next.plain[0] && next.plain[0] != ' ');
        const char *parts[2] = {shows ? joint(&before, &next) : "", next.plain};
        for (int p = 0; p < 2; p++)
            for (const char *c = parts[p]; *c; c++, length++)
                if (out)
                    out[length] = *c;
        if (!*text || length > limit)
            return length;
        before = shows ? next : before;
        text += next.length;
    }
}

char *cfm_spell_plainly(const char *text)
{
    size_t characters = 0;
    char *plain = calloc(spell(text, NULL, SIZE_MAX, &characters) + 1, 1);
    if (plain)
        spell(text, plain, SIZE_MAX, &characters);
    return plain;
}

size_t cfm_spelling_position(const char *text, size_t offset)
{
    size_t characters = 0;
    spell(text, NULL, offset, &characters);
    return characters;
}
