/* Time, and waiting for a while. */
#ifndef CFM_SERVER_CLOCK_H
#define CFM_SERVER_CLOCK_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

enum { MICROSECONDS = 1000000, TIMESTAMP_SIZE = 40 };

/* Seconds on a clock that never steps. */
double clock_seconds(void);

/* Microseconds since 1970. */
int64_t clock_date(void);

/* RFC 3339, in UTC. */
void clock_format(int64_t date, char text[TIMESTAMP_SIZE]);

void clock_sleep(double seconds);

/* Waits until `condition` is signalled; false once clock_seconds has passed `deadline`. */
bool clock_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline);

#endif
