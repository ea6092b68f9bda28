/* cmocka, and what all unit tests share. */
#ifndef CFM_TESTS_UNIT_TESTING_H
#define CFM_TESTS_UNIT_TESTING_H

#include "core/cfm.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define assert_below(value, limit)                                                                 \
    do {                                                                                           \
        double found = (value);                                                                    \
        if (!(found <= (limit)))                                                                   \
            fail_msg("%s is %g, above %g", #value, found, (double)(limit));                        \
    } while (0)

#define assert_ok(call) assert_int_equal((call), CFM_OK)

/* The same numbers in [-1, 1) on every run. */
static inline double next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) / (double)(1ULL << 52) - 1;
}

#endif
