/* The log: one JSON object a line, on standard error. */
#ifndef CFM_SERVER_LOG_H
#define CFM_SERVER_LOG_H

#include <stddef.h>

/* Short enough for a write to a pipe to be atomic. Members that do not fit are left out. */
typedef struct {
    char text[4096];
    size_t length;
} log_line;

void log_begin(log_line *line, const char *level, const char *event);

/* `value` may hold any bytes, and is cut to a few hundred. NULL adds nothing. */
void log_text(log_line *line, const char *key, const char *value);
void log_number(log_line *line, const char *key, double value);
void log_end(log_line *line);

/* A whole line with one `message`. */
__attribute__((format(printf, 3, 4))) void log_message(const char *level, const char *event,
                                                       const char *format, ...);

#endif
