/* Decimal to binary by the method of Eisel and Lemire: one wide product nearly always decides the
 * rounding, and strtod takes the rest. */
#include "api/text/number.h"
#include "api/text/powers_of_ten.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DIGITS = 19 }; /* that always fit 64 bits */

/* digits * 10^exponent, or a little more if `truncated`. */
typedef struct {
    uint64_t digits;
    int exponent;
    bool truncated;
} decimal;

static inline bool is_digit(const char *at, const char *end)
{
    return at < end && (unsigned char)(*at - '0') < 10;
}

/* Appends a run of digits to *sum, which may wrap, eight at a time where it can. */
static inline const char *add_digits(const char *at, const char *end, uint64_t *sum)
{
    const uint64_t each_byte = 0x0101010101010101U;
    for (; end - at >= 8; at += 8) {
        uint64_t word = 0;
        memcpy(&word, at, 8);
        word -= '0' * each_byte;
        if ((word | (word + (0x7F - 9) * each_byte)) & 0x80 * each_byte)
            break;
        word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFU;
        word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFU;
        *sum = *sum * 100000000 + (uint32_t)(word * 10000 + (word >> 32));
    }
    for (; is_digit(at, end); at++)
        *sum = *sum * 10 + (uint64_t)(*at - '0');
    return at;
}

/* Reads a long mantissa again, and keeps its first significant digits. */
static void keep_leading_digits(const char *at, const char *end, decimal *number)
{
    int kept = 0;
    number->digits = 0;
    for (; at < end; at++) {
        if (*at == '.')
            continue;
        if (kept < MAX_DIGITS) {
            number->digits = number->digits * 10 + (uint64_t)(*at - '0');
            kept += number->digits > 0;
        } else {
            number->exponent++;
            number->truncated |= *at != '0';
        }
    }
}

static inline const char *read_mantissa(const char *start, const char *end, decimal *number)
{
    const char *at = start;
    for (; is_digit(at, end); at++)
        number->digits = number->digits * 10 + (uint64_t)(*at - '0');
    long count = at - start;
    if (count == 0 || (count > 1 && *start == '0'))
        return NULL;
    if (at < end && *at == '.') {
        const char *fraction = at + 1;
        at = add_digits(fraction, end, &number->digits);
        if (at == fraction)
            return NULL;
        count += at - fraction;
        number->exponent = (int)(fraction - at);
    }
    if (count > API_LONGEST_NUMBER)
        return NULL;
    if (count - (*start == '0') > MAX_DIGITS)
        keep_leading_digits(start, at, number);
    return at;
}

static inline const char *read_exponent(const char *at, const char *end, decimal *number)
{
    if (at == end || (*at | 0x20) != 'e')
        return at;
    at++;
    bool negative = at < end && *at == '-';
    at += negative || (at < end && *at == '+');
    if (!is_digit(at, end))
        return NULL;
    int size = 0;
    for (; is_digit(at, end); at++)
        size = size < 100000 ? size * 10 + (*at - '0') : size;
    number->exponent += negative ? -size : size;
    return at;
}

/* False near a tie, and beyond the normal doubles. */
static inline bool round_to_double(uint64_t digits, int exponent, uint64_t *bits)
{
    *bits = 0;
    if (digits == 0)
        return true;
    if (exponent < API_MIN_POWER || exponent > API_MAX_POWER)
        return false;
    int zeros = __builtin_clzll(digits);
    api_u128 product =
        api_power_times(api_powers_of_ten[exponent - API_MIN_POWER], digits << zeros);
    /* The true product is less than two units above this one. */
    int top = (int)(product >> 127);
    uint64_t high = (uint64_t)(product >> 64);
    uint64_t half = (uint64_t)1 << (9 + top);
    uint64_t rest = high & (2 * half - 1);
    if ((rest == half && (uint64_t)product == 0) ||
        (rest == half - 1 && (uint64_t)product >= UINT64_MAX - 1))
        return false;
    int biased = api_log2_of_power(exponent) + 63 - zeros + top + 1023;
    if (biased < 1 || biased > 2046)
        return false;
    /* The mantissa's leading one, and any carry out of it, add to the exponent. */
    *bits = ((uint64_t)(biased - 1) << 52) + (high >> (10 + top)) + (rest >= half);
    return true;
}

static double convert_slowly(const char *text, size_t length)
{
    char copy[API_LONGEST_NUMBER + 1];
    memcpy(copy, text, length);
    copy[length] = 0;
    return strtod(copy, NULL);
}

const char *api_parse_number(const char *text, const char *end, double *value)
{
    bool negative = text < end && *text == '-';
    decimal number = {0};
    const char *at = read_mantissa(text + negative, end, &number);
    at = at ? read_exponent(at, end, &number) : NULL;
    if (!at || at - text > API_LONGEST_NUMBER)
        return NULL;
    if (!value)
        return at;
    uint64_t bits = 0;
    uint64_t above = 0;
    if (round_to_double(number.digits, number.exponent, &bits) &&
        (!number.truncated ||
         (round_to_double(number.digits + 1, number.exponent, &above) && above == bits))) {
        bits |= (uint64_t)negative << 63;
        memcpy(value, &bits, sizeof bits);
    } else {
        *value = convert_slowly(text, (size_t)(at - text));
    }
    return at;
}
