/* Numbers in and out, against the C library. */
#include "api/text/number.h"
#include "tests/unit/api/testing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double random_double(uint64_t *state)
{
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    double value = 0;
    memcpy(&value, state, sizeof value);
    return isfinite(value) ? value : 1;
}

static void assert_parses(const char *text)
{
    double value = 0;
    double expected = strtod(text, NULL);
    assert_ptr_equal(api_parse_number(text, strchr(text, 0), &value), strchr(text, 0));
    if (value != expected || signbit(value) != signbit(expected))
        fail_msg("%s was read as %.17g", text, value);
}

static int significant_digits(const char *text)
{
    int count = 0;
    int zeros = 0;
    for (text += strspn(text, "-0."); *text && *text != 'e'; text++)
        if (*text != '.') {
            count++;
            zeros = *text == '0' ? zeros + 1 : 0;
        }
    return count - zeros;
}

static void assert_prints_shortest(double value)
{
    char text[API_NUMBER_ROOM];
    char shorter[API_NUMBER_ROOM];
    *api_print_number(text, value) = 0;
    int digits = significant_digits(text);
    snprintf(shorter, sizeof shorter, "%.*e", digits > 2 ? digits - 2 : 0, value);
    if (strtod(text, NULL) != value || (digits > 2 && strtod(shorter, NULL) == value))
        fail_msg("%.17g was printed as %s", value, text);
    assert_parses(text);
}

static void random_doubles_round_trip_in_the_fewest_digits(void **state)
{
    (void)state;
    uint64_t seed = 88172645463325252U;
    for (int i = 0; i < 40000; i++) {
        int exponent = 0;
        double value = random_double(&seed);
        assert_prints_shortest(value);
        assert_prints_shortest(ldexp(frexp(value, &exponent), i % 80 - 20));
    }
}

static void powers_of_two_and_their_neighbours_round_trip(void **state)
{
    (void)state;
    for (int k = -1074; k <= 1023; k++) {
        assert_prints_shortest(ldexp(1, k));
        assert_prints_shortest(nextafter(ldexp(1, k), 0));
        assert_prints_shortest(nextafter(ldexp(1, k), INFINITY));
    }
}

static void numbers_near_ties_round_as_strtod_does(void **state)
{
    (void)state;
    static const char *const hard[] = {"9007199254740993",
                                       "2.2250738585072011e-308",
                                       "1e23",
                                       "1.7976931348623159e308",
                                       "2.4703282292062327e-324",
                                       "-0",
                                       "100000000000000000000",
                                       "1e-999999999999",
                                       "0.000e999",
                                       "1.00000000000000011102230246251565404236316680908203125"};
    for (size_t i = 0; i < sizeof hard / sizeof *hard; i++)
        assert_parses(hard[i]);
    uint64_t seed = 2463534242U;
    for (int i = 0; i < 20000; i++) {
        char text[80];
        double value = random_double(&seed);
        snprintf(text, sizeof text, "%.*Le", 15 + i % 15,
                 ((long double)value + nextafter(value, 0)) / 2);
        assert_parses(text);
    }
}

static void other_spellings_are_not_numbers(void **state)
{
    (void)state;
    static const char *const wrong[] = {"", "-", "+1", ".5", "1.", "01", "1e", "1e+", "--1"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_null(api_parse_number(wrong[i], strchr(wrong[i], 0), NULL));
}

static void printing_keeps_a_point_or_an_exponent(void **state)
{
    (void)state;
    static const struct {
        double value;
        const char *text;
    } cases[] = {{1, "1.0"},     {-0.0, "-0.0"},     {1200, "1200.0"}, {0.00025, "0.00025"},
                 {1e21, "1e21"}, {2.5e-7, "2.5e-7"}, {NAN, "null"},    {-INFINITY, "null"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char text[API_NUMBER_ROOM];
        *api_print_number(text, cases[i].value) = 0;
        assert_string_equal(text, cases[i].text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_doubles_round_trip_in_the_fewest_digits),
        cmocka_unit_test(powers_of_two_and_their_neighbours_round_trip),
        cmocka_unit_test(numbers_near_ties_round_as_strtod_does),
        cmocka_unit_test(other_spellings_are_not_numbers),
        cmocka_unit_test(printing_keeps_a_point_or_an_exponent),
    };
    return cmocka_run_group_tests_name("numbers", tests, NULL, NULL);
}
