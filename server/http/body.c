/* Takes in a request's body, within the limits on its size and its pace. One that is compressed is
 * inflated as it comes, so that no other part of the daemon meets it in that form. */
#include "server/http/request.h"

#include "server/support/clock.h"
#include "server/support/sizes.h"

#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

enum {
    MIN_BYTES_A_SECOND = 1024, /* on average, once --idle-timeout has passed */
    GZIP_FIRST_BYTE = 0x1f,    /* with which no JSON or form begins */
    ANY_HEADER = 32,           /* added to zlib's window bits: takes gzip's header or its own */
    INFLATED_BLOCK = 64 << 10
};

struct inflater {
    z_stream stream;
    bool is_whole; /* what has come so far ends where a stream does */
};

size_t body_declared_size(const request *self)
{
    const char *length = request_header(self, MHD_HTTP_HEADER_CONTENT_LENGTH);
    if (request_header(self, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        return SPOOL_SIZE_UNKNOWN;
    return length ? strtoull(length, NULL, 10) : 0;
}

/* A body beyond --max-disk could never be held, so trying again later would be in vain. */
static bool check_size(request *self, uint64_t size)
{
    const options *settings = self->service->options;
    bool is_disk = settings->max_disk < settings->max_body;
    size_t limit = is_disk ? settings->max_disk : settings->max_body;
    return size <= limit ||
           fail_with(&self->fault, 413, "body_too_large",
                     "the body %s over the server's %s of %s: send arrays as .npy parts, "
                     "in float32 if need be, or use formulas",
                     self->inflater ? "expands to" : "is", is_disk ? "--max-disk" : "--max-body",
                     format_limit((double)limit).text);
}

bool request_check_spool_room(request *self)
{
    return !spool_area_is_full(&self->service->spools) ||
           fail_with(&self->fault, 429, "queue_full",
                     "the server holds too many uploads and results: try again shortly");
}

static bool open_spool(request *self, size_t size)
{
    spool_close(&self->body);
    return check_request_spool(spool_open(&self->body, &self->service->spools, size), &self->fault);
}

static bool start_inflating(request *self)
{
    self->inflater = calloc(1, sizeof *self->inflater);
    if (!self->inflater || inflateInit2(&self->inflater->stream, MAX_WBITS + ANY_HEADER) != Z_OK)
        return api_fail_memory(&self->fault);
    return open_spool(self, SPOOL_SIZE_UNKNOWN);
}

bool body_open(request *self)
{
    const char *encoding = request_header(self, MHD_HTTP_HEADER_CONTENT_ENCODING);
    bool is_plain = !encoding || strcasecmp(encoding, "identity") == 0;
    size_t size = body_declared_size(self);
    if (self->service->phase != SERVING)
        return fail_shutting_down(&self->fault);
    if (!is_plain && strcasecmp(encoding, "gzip") != 0 && strcasecmp(encoding, "x-gzip") != 0 &&
        strcasecmp(encoding, "deflate") != 0)
        return fail_with(&self->fault, 400, "malformed",
                         "Content-Encoding takes gzip or deflate, not \"%.40s\"", encoding);
    return (size == SPOOL_SIZE_UNKNOWN || check_size(self, size)) &&
           request_check_spool_room(self) &&
           (is_plain ? open_spool(self, size) : start_inflating(self));
}

static bool append(request *self, const void *data, size_t size)
{
    return check_size(self, self->body.size + size) && request_check_spool_room(self) &&
           check_request_spool(spool_append(&self->body, data, size), &self->fault);
}

/* A gzip file may hold several streams, one after another. */
static bool append_inflated(request *self, const char *data, size_t size)
{
    unsigned char block[INFLATED_BLOCK];
    z_stream *stream = &self->inflater->stream;
    stream->next_in = (const unsigned char *)data;
    stream->avail_in = (unsigned)size;
    do {
        if (self->inflater->is_whole)
            inflateReset(stream);
        stream->next_out = block;
        stream->avail_out = sizeof block;
        int code = inflate(stream, Z_NO_FLUSH);
        self->inflater->is_whole = code == Z_STREAM_END;
        if (code != Z_OK && code != Z_STREAM_END && code != Z_BUF_ERROR)
            return fail_with(&self->fault, 400, "malformed",
                             "the body is not sound gzip (%s): compress it again, or send it as "
                             "it is without Content-Encoding",
                             stream->msg ? stream->msg : zError(code));
        if (!append(self, block, sizeof block - stream->avail_out))
            return false;
    } while (stream->avail_in > 0 || (stream->avail_out == 0 && !self->inflater->is_whole));
    return true;
}

static bool keep(request *self, const char *data, size_t size)
{
    bool is_first = self->received == size;
    if (is_first && !self->inflater && data[0] == GZIP_FIRST_BYTE && !start_inflating(self))
        return false;
    return check_size(self, self->received) &&
           (self->inflater ? append_inflated(self, data, size) : append(self, data, size));
}

bool body_receive(request *self, const char *data, size_t size)
{
    self->received += size;
    double allowed =
        self->service->options->idle_timeout + (double)self->received / MIN_BYTES_A_SECOND;
    if (clock_seconds() - self->started > allowed) {
        reply_too_slow(self);
        return false;
    }
    if (self->fault.status || !self->body.area) {
        self->discarded += size;
        return self->discarded <= MAX_DISCARDED_BYTES;
    }
    if (!keep(self, data, size))
        body_close(self);
    return true;
}

bool body_finish(request *self)
{
    self->has_whole_body = true;
    if (self->fault.status)
        return false;
    return !self->inflater || self->inflater->is_whole ||
           fail_with(
               &self->fault, 400, "malformed",
               "the compressed body is cut short: send all of it, with curl as --data-binary");
}

void body_close(request *self)
{
    if (self->inflater)
        inflateEnd(&self->inflater->stream);
    free(self->inflater);
    self->inflater = NULL;
    spool_close(&self->body);
}
