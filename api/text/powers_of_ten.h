/* The leading 128 bits of 10^k, rounded down. powers_of_ten.awk writes the table. */
#ifndef CFM_API_TEXT_POWERS_OF_TEN_H
#define CFM_API_TEXT_POWERS_OF_TEN_H

#include <stdint.h>

enum { API_MIN_POWER = -342, API_MAX_POWER = 324, API_MAX_EXACT_POWER = 55 };

typedef unsigned __int128 api_u128;

typedef struct {
    uint64_t high, low;
} api_power;

extern const api_power api_powers_of_ten[API_MAX_POWER - API_MIN_POWER + 1];

/* floor(log2(10^k)), over the table's range. */
static inline int api_log2_of_power(int k)
{
    return (k * 1741647) >> 19;
}

/* The leading 128 of the product's 192 bits. */
static inline api_u128 api_power_times(api_power power, uint64_t factor)
{
    return (api_u128)power.high * factor + (((api_u128)power.low * factor) >> 64);
}

#endif
