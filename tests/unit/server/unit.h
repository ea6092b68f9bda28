/* cmocka, after the headers that it needs. */
#ifndef CFM_TESTS_SERVER_UNIT_H
#define CFM_TESTS_SERVER_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#endif
