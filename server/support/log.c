#include "server/support/log.h"

#include "server/support/clock.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MAX_VALUE = 800, MAX_MEMBER = MAX_VALUE + 64 };

static void add_member(log_line *line, const char *key, const char *quote, const char *value)
{
    if (line->length + MAX_MEMBER < sizeof line->text)
        line->length += (size_t)snprintf(line->text + line->length, MAX_MEMBER, "%c\"%s\":%s%s%s",
                                         line->length ? ',' : '{', key, quote, value, quote);
}

void log_begin(log_line *line, const char *level, const char *event)
{
    char now[TIMESTAMP_SIZE];
    clock_format(clock_date(), now);
    line->length = 0;
    log_text(line, "time", now);
    log_text(line, "level", level);
    log_text(line, "event", event);
}

void log_text(log_line *line, const char *key, const char *value)
{
    char escaped[MAX_VALUE];
    size_t length = 0;
    if (!value)
        return;
    for (; *value && length + sizeof "\\u0000" < sizeof escaped; value++) {
        unsigned char byte = (unsigned char)*value;
        if (byte < ' ' || byte > '~' || byte == '"' || byte == '\\')
            length += (size_t)snprintf(escaped + length, sizeof "\\u0000", "\\u%04x", byte);
        else
            escaped[length++] = *value;
    }
    escaped[length] = '\0';
    add_member(line, key, "\"", escaped);
}

void log_number(log_line *line, const char *key, double value)
{
    char text[32];
    snprintf(text, sizeof text, "%.*g", value < 1e5 ? 6 : 15, value);
    add_member(line, key, "", text);
}

void log_end(log_line *line)
{
    line->text[line->length++] = '}';
    line->text[line->length++] = '\n';
    ssize_t written = write(STDERR_FILENO, line->text, line->length);
    (void)written; /* a log that cannot be written has nowhere to say so */
}

void log_message(const char *level, const char *event, const char *format, ...)
{
    char message[MAX_VALUE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    size_t length = strlen(message);
    if (length && message[length - 1] == '\n')
        message[length - 1] = '\0';

    log_line line;
    log_begin(&line, level, event);
    log_text(&line, "message", message);
    log_end(&line);
}
