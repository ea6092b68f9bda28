/* Binary to the shortest decimal by Giulietti's Schubfach method. Scale the interval that rounds
 * to the double by a power of ten, so that it holds at least one integer and at most one multiple
 * of ten. That multiple is the answer, or else the nearest integer is. */
#include "api/text/number.h"
#include "api/text/powers_of_ten.h"

#include <stdbool.h>
#include <string.h>

enum { DIGITS = 17 };

/* Rounding to odd keeps every comparison with an even number exact. */
static inline uint64_t scale_to_odd(api_power power, uint64_t factor)
{
    api_u128 product = api_power_times(power, factor);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* The digits of a positive finite double, which is digits * 10^*exponent. */
static inline uint64_t shortest_digits(uint64_t bits, int *exponent)
{
    uint64_t fraction = bits & (((uint64_t)1 << 52) - 1);
    int biased = (int)(bits >> 52);
    uint64_t c = biased ? fraction | (uint64_t)1 << 52 : fraction; /* the value is c * 2^q */
    int q = (biased ? biased : 1) - 1075;
    bool narrow_below = fraction == 0 && biased > 1;
    int k = (q * 1262611 - (narrow_below ? 524031 : 0)) >> 22; /* floor(log10(interval)) */
    api_power power = api_powers_of_ten[-k - API_MIN_POWER];
    power.low += k > 0 || -k > API_MAX_EXACT_POWER;
    int shift = q + api_log2_of_power(-k) + 1;

    /* In quarters. The ends belong to the interval when c is even. */
    uint64_t low = scale_to_odd(power, (4 * c - 2 + narrow_below) << shift) + (c & 1);
    uint64_t middle = scale_to_odd(power, (4 * c) << shift);
    uint64_t high = scale_to_odd(power, (4 * c + 2) << shift) - (c & 1);
    uint64_t units = middle / 4;
    uint64_t tens = units / 10 * 10;
    *exponent = k;
    bool down = low <= 4 * tens;
    bool up = 4 * tens + 40 <= high;
    if (tens > 0 && down != up)
        return up ? tens + 10 : tens;
    down = low <= 4 * units;
    up = 4 * units + 4 <= high;
    return units + (down != up ? up : middle + (units & 1) > 4 * units + 2);
}

/* The eight digits of value < 10^8, one in each byte, with the first lowest. */
static inline uint64_t spread_digits(uint64_t value)
{
    uint64_t fours = value / 10000 | (value % 10000) << 32;
    uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007FU;
    uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000FU;
    return tens | (twos - 10 * tens) << 8;
}

/* Writes all 17 digits, and counts those before the trailing zeros. */
static inline int write_digits(char *out, uint64_t digits)
{
    uint64_t upper = digits / 100000000;
    uint64_t words[2] = {spread_digits(upper % 100000000), spread_digits(digits % 100000000)};
    int count = 1;
    if (words[1])
        count = 17 - __builtin_clzll(words[1]) / 8;
    else if (words[0])
        count = 9 - __builtin_clzll(words[0]) / 8;
    out[0] = (char)('0' + upper / 100000000);
    words[0] += 0x3030303030303030U;
    words[1] += 0x3030303030303030U;
    memcpy(out + 1, &words[0], 8);
    memcpy(out + 9, &words[1], 8);
    return count;
}

/* `exponent` is that of the first of the 17 digits. */
static inline char *lay_out(char *out, uint64_t digits, int exponent)
{
    if (exponent < 0 && exponent >= -4) {
        memset(out, '0', 8);
        out[1] = '.';
        out += 1 - exponent;
        return out + write_digits(out, digits);
    }
    int whole = exponent > 0 && exponent < DIGITS - 1 ? exponent + 1 : 1;
    int count = write_digits(out + 1, digits);
    for (int i = 0; i < whole; i++)
        out[i] = out[i + 1];
    out[whole] = '.';
    if (whole == exponent + 1)
        return out + (count > whole ? count : whole + 1) + 1;
    out += count + (count > 1);
    *out++ = 'e';
    *out = '-';
    return api_print_integer(out + (exponent < 0), (uint64_t)(exponent < 0 ? -exponent : exponent));
}

char *api_print_number(char *out, double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    uint64_t magnitude = bits & (UINT64_MAX >> 1);
    if (magnitude >> 52 == 0x7FF)
        return stpcpy(out, "null");
    *out = '-';
    out += bits >> 63;
    if (magnitude == 0)
        return stpcpy(out, "0.0");
    int exponent = 0;
    uint64_t digits = shortest_digits(magnitude, &exponent);
    for (; digits < 10000000000000000U; exponent--)
        digits *= 10;
    return lay_out(out, digits, exponent + DIGITS - 1);
}

char *api_print_integer(char *out, uint64_t value)
{
    char *end = out + 1;
    for (uint64_t rest = value / 10; rest; rest /= 10)
        end++;
    for (char *at = end; at > out; value /= 10)
        *--at = (char)('0' + value % 10);
    return end;
}
