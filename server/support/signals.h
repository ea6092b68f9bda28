/* Counts the requests to end: SIGTERM and SIGINT. */
#ifndef CFM_SERVER_SIGNALS_H
#define CFM_SERVER_SIGNALS_H

#include <stdbool.h>

void signals_catch(void);

/* Whether `count` have come in all, waiting up to `seconds` for them. For one thread only. */
bool signals_wait(int count, double seconds);

#endif
