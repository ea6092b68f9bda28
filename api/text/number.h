/* Exact conversion between doubles and JSON numbers, several times faster than the C library's. */
#ifndef CFM_API_TEXT_NUMBER_H
#define CFM_API_TEXT_NUMBER_H

#include <stdint.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "arrays are kept in the host's order");

enum {
    API_NUMBER_ROOM = 48,     /* what printing may overwrite; at most 24 bytes are the number */
    API_LONGEST_NUMBER = 1100 /* the exact expansion of any double is shorter */
};

/* Reads the JSON number at `text` as the nearest double, and returns its end, or NULL if there is
 * none. With a NULL `value` it only checks the syntax. */
const char *api_parse_number(const char *text, const char *end, double *value);

/* Writes the shortest digits that read back as `value`, always with a point or an exponent, or
 * null if it is not finite. Returns the end, and adds no zero byte. */
char *api_print_number(char *out, double value);
char *api_print_integer(char *out, uint64_t value);

#endif
