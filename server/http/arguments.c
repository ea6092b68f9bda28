/* Reads the query string. An argument that a route does not take is refused, never ignored. */
#include "server/http/request.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_PAGE = 100, MAX_PAGE = 1000 };
static const double MAX_WAIT_SECONDS = 300;

/* NaN unless the whole text is a number. */
static double to_number(const char *text)
{
    char *end;
    double value = strtod(text, &end);
    return end == text || *end ? NAN : value;
}

static bool refuse(request *self, const char *key, const char *wanted, const char *value)
{
    return fail_with(&self->fault, 400, "malformed", "?%s= takes %s, not \"%.40s\"", key, wanted,
                     value);
}

static bool read_wait(request *self, const char *key, const char *value)
{
    double seconds = to_number(value);
    self->wait = fmin(seconds, MAX_WAIT_SECONDS);
    return seconds >= 0 || refuse(self, key, "seconds, from 0 up", value);
}

static bool read_timeout(request *self, const char *key, const char *value)
{
    self->timeout = to_number(value);
    return self->timeout > 0 || refuse(self, key, "seconds, above 0", value);
}

static bool read_limit(request *self, const char *key, const char *value)
{
    double limit = to_number(value);
    if (!(limit >= 1 && limit <= MAX_PAGE) || limit != floor(limit))
        return refuse(self, key, "a whole number from 1 to 1000", value);
    self->filter.limit = (int)limit;
    return true;
}

static bool read_status(request *self, const char *key, const char *value)
{
    self->filter.state = job_state_named(value);
    return self->filter.state != JOB_STATE_COUNT ||
           refuse(self, key, "queued, running, succeeded, failed or cancelled", value);
}

/* A cursor is the date and the id of the last job on the page before. */
static bool read_cursor(request *self, const char *key, const char *value)
{
    char *end;
    self->filter.before_created = strtoll(value, &end, 10);
    if (end == value || *end != '-' || !job_id_is_valid(end + 1))
        return refuse(self, key, "the \"next\" of the page before", value);
    memcpy(self->filter.before_id, end + 1, JOB_ID_SIZE);
    return true;
}

static bool read_name(request *self, const char *key, const char *value)
{
    self->file_name = value;
    return *value || refuse(self, key, "a file's name", value);
}

static bool read_view(request *self, const char *key, const char *value)
{
    return api_view_set(&self->view, key, value, &self->fault);
}

static const struct {
    const char *key;
    unsigned group;
    bool (*read)(request *, const char *key, const char *value);
} ARGUMENTS[] = {
    {"format", TAKES_VIEW, read_view},     {"field", TAKES_VIEW, read_view},
    {"slice", TAKES_VIEW, read_view},      {"size", TAKES_VIEW, read_view},
    {"wait", TAKES_WAIT, read_wait},       {"timeout", TAKES_TIMEOUT, read_timeout},
    {"limit", TAKES_FILTER, read_limit},   {"status", TAKES_FILTER, read_status},
    {"cursor", TAKES_FILTER, read_cursor}, {"range", TAKES_VIEW, read_view},
    {"name", TAKES_NAME, read_name},
};

static enum MHD_Result read_argument(void *user, enum MHD_ValueKind kind, const char *key,
                                     const char *value)
{
    request *self = user;
    char known[128] = "";
    (void)kind;
    if (!*key && !value)
        return MHD_YES;
    for (size_t i = 0, length = 0; i < sizeof ARGUMENTS / sizeof *ARGUMENTS; i++) {
        if (!(self->route->arguments & ARGUMENTS[i].group))
            continue;
        if (strcmp(key, ARGUMENTS[i].key) == 0)
            return ARGUMENTS[i].read(self, key, value ? value : "") ? MHD_YES : MHD_NO;
        length += (size_t)snprintf(known + length, sizeof known - length, "%s%s",
                                   length ? ", " : "", ARGUMENTS[i].key);
    }
    fault_set(&self->fault, 400, "malformed", "there is no argument \"%.40s\": this route takes %s",
              key, known[0] ? known : "none");
    return MHD_NO;
}

bool request_read_arguments(request *self)
{
    self->filter =
        (job_filter){.state = JOB_STATE_COUNT, .before_created = INT64_MAX, .limit = DEFAULT_PAGE};
    if (self->route->arguments != TAKES_ANY)
        MHD_get_connection_values(self->connection, MHD_GET_ARGUMENT_KIND, read_argument, self);
    return self->fault.status == 0;
}
