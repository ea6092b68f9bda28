#include "client/cli/http.h"

#include "client/cli/libcurl.h"
#include "client/cli/terminal.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_SERVER "http://127.0.0.1:8080"
#define FIRST_PAUSE 0.25
#define LONGEST_PAUSE 60.0

enum { CONNECT_SECONDS = 15, SILENT_SECONDS = 120, LAST_WORD_SECONDS = 5, LONGEST_REPLY = 1 << 30 };

typedef struct {
    CURL *curl;
    cli_request *request;
} transfer;

/* Anything else could end a header early. */
static bool is_plain(const char *text)
{
    while (isprint((unsigned char)*text))
        text++;
    return !*text;
}

bool cli_server_open(cli_server *server, const cli_options *options, cli_outcome *outcome)
{
    const char *url = options->server ? options->server : DEFAULT_SERVER;
    const char *token = getenv("CFM_TOKEN");
    *server = (cli_server){.options = options, .outcome = outcome};
    api_append(server->base, sizeof server->base, "%s%s", strstr(url, "://") ? "" : "http://", url);
    for (char *end = strchr(server->base, 0); end[-1] == '/';)
        *--end = 0;
    if (token && !is_plain(token))
        return cli_misuse(outcome, "CFM_TOKEN holds a line break or a character beyond ASCII");
    if (options->key && (!*options->key || !is_plain(options->key)))
        return cli_misuse(outcome, "make the --key of printable ASCII characters");
    if (!libcurl_load(&outcome->fault))
        return false;
    server->curl = libcurl.easy_init();
    return server->curl || api_fail_memory(&outcome->fault);
}

void cli_server_close(cli_server *server)
{
    if (server->curl) {
        libcurl.easy_cleanup(server->curl);
        libcurl.global_cleanup();
    }
}

void cli_request_add(cli_request *request, const char *before, const char *value)
{
    api_append(request->path, sizeof request->path, "%s", before);
    for (const unsigned char *at = (const unsigned char *)value; *at; at++)
        api_append(request->path, sizeof request->path,
                   isalnum(*at) || *at == '-' || *at == '_' ? "%c" : "%%%02X", *at);
}

static long status_of(CURL *curl)
{
    long status = 0;
    libcurl.easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static size_t give_body(char *buffer, size_t size, size_t count, void *upload)
{
    return cli_upload_read(upload, buffer, size * count);
}

static int rewind_body(void *upload, curl_off_t offset, int origin)
{
    cli_upload_rewind(upload);
    return offset == 0 && origin == SEEK_SET ? CURL_SEEKFUNC_OK : CURL_SEEKFUNC_FAIL;
}

static size_t take_body(char *data, size_t size, size_t count, void *user)
{
    const transfer *current = user;
    cli_request *request = current->request;
    if (request->sink && status_of(current->curl) == 200)
        return cli_sink_write(request->sink, data, size * count) ? count : 0;
    api_text_add_bytes(&request->reply, data, size * count);
    return request->reply.failed || request->reply.size > LONGEST_REPLY ? 0 : count;
}

static int notice_interruption(void *user, curl_off_t down_total, curl_off_t down,
                               curl_off_t up_total, curl_off_t up)
{
    (void)down_total, (void)down, (void)up_total, (void)up;
    return cli_interrupted() && !((const cli_request *)user)->last_word;
}

static bool add_header(struct curl_slist **headers, const char *start, const char *value)
{
    char *line = NULL;
    if (!value || !*value)
        return true;
    if (asprintf(&line, "%s%s", start, value) < 0)
        return false;
    struct curl_slist *longer = libcurl.slist_append(*headers, line);
    free(line);
    *headers = longer ? longer : *headers;
    return longer != NULL;
}

static void set_connection(const cli_server *server, const cli_request *request)
{
    CURL *curl = server->curl;
    char url[sizeof server->base + sizeof request->path] = "";
    api_append(url, sizeof url, "%s%s", server->base, request->path);
    libcurl.easy_reset(curl);
    libcurl.easy_setopt(curl, CURLOPT_URL, url);
#if CURL_AT_LEAST_VERSION(7, 85, 0)
    libcurl.easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
#else
    libcurl.easy_setopt(curl, CURLOPT_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
    libcurl.easy_setopt(curl, CURLOPT_USERAGENT, "cfm/" CFM_VERSION);
    libcurl.easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
    libcurl.easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    libcurl.easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    libcurl.easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, (long)SILENT_SECONDS);
    libcurl.easy_setopt(curl, CURLOPT_TIMEOUT, request->last_word ? (long)LAST_WORD_SECONDS : 0L);
    libcurl.easy_setopt(curl, CURLOPT_BUFFERSIZE, (long)CURL_MAX_READ_SIZE);
    if (!getenv("no_proxy") && !getenv("NO_PROXY"))
        libcurl.easy_setopt(curl, CURLOPT_NOPROXY, "localhost,127.0.0.1,::1");
    if (server->options->cacert)
        libcurl.easy_setopt(curl, CURLOPT_CAINFO, server->options->cacert);
}

static void set_callbacks(transfer *current)
{
    CURL *curl = current->curl;
    cli_upload *upload = current->request->upload;
    libcurl.easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_body);
    libcurl.easy_setopt(curl, CURLOPT_WRITEDATA, current);
    libcurl.easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, notice_interruption);
    libcurl.easy_setopt(curl, CURLOPT_XFERINFODATA, current->request);
    libcurl.easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (!upload)
        return;
    cli_upload_rewind(upload);
    libcurl.easy_setopt(curl, CURLOPT_POST, 1L);
    libcurl.easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)upload->size);
    libcurl.easy_setopt(curl, CURLOPT_READFUNCTION, give_body);
    libcurl.easy_setopt(curl, CURLOPT_READDATA, upload);
    libcurl.easy_setopt(curl, CURLOPT_SEEKFUNCTION, rewind_body);
    libcurl.easy_setopt(curl, CURLOPT_SEEKDATA, upload);
}

static CURLcode perform(const cli_server *server, cli_request *request)
{
    transfer current = {server->curl, request};
    struct curl_slist *headers = NULL;
    CURLcode code = CURLE_OUT_OF_MEMORY;
    request->reply.size = 0;
    if (add_header(&headers, "Authorization: Bearer ", getenv("CFM_TOKEN")) &&
        add_header(&headers, "Idempotency-Key: ", request->key) &&
        add_header(&headers,
                   "Content-Type: ", request->upload ? request->upload->content_type : NULL)) {
        set_connection(server, request);
        set_callbacks(&current);
        libcurl.easy_setopt(server->curl, CURLOPT_HTTPHEADER, headers);
        code = libcurl.easy_perform(server->curl);
    }
    libcurl.slist_free_all(headers);
    return code;
}

static json_t *parse_reply(const cli_request *request)
{
    const api_text *reply = &request->reply;
    return reply->size ? json_loadb(reply->data, reply->size, 0, NULL) : NULL;
}

static void describe_failure(const cli_server *server, const cli_request *request, CURLcode code)
{
    cli_outcome *outcome = server->outcome;
    long status = status_of(server->curl);
    json_t *document = parse_reply(request);
    outcome->exit = CLI_OK;
    if (code == CURLE_URL_MALFORMAT || code == CURLE_UNSUPPORTED_PROTOCOL)
        (void)cli_misuse(outcome, "%s is not a server's address: write it as %s", server->base,
                         DEFAULT_SERVER);
    else if (code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE)
        (void)cli_fail(outcome, CLI_FAILED, 502,
                       "the certificate of %s cannot be trusted: give its issuer's with --cacert",
                       server->base);
    else if (code)
        (void)api_fail(&outcome->fault, 503, NULL, "no answer from %s (%s)", server->base,
                       libcurl.easy_strerror(code));
    else if (!api_fault_from_json(&outcome->fault, document))
        (void)api_fail(&outcome->fault, 502, NULL,
                       "%s answered HTTP %ld, but not as cfmd does: check the address",
                       server->base, status);
    else if (status == 401)
        api_append(outcome->fault.detail, sizeof outcome->fault.detail,
                   " (cfm sends the token in CFM_TOKEN)");
    json_decref(document);
}

static bool may_pass(CURLcode code, long status)
{
    static const CURLcode passing[] = {
        CURLE_COULDNT_CONNECT, CURLE_OPERATION_TIMEDOUT, CURLE_GOT_NOTHING, CURLE_SEND_ERROR,
        CURLE_RECV_ERROR,      CURLE_PARTIAL_FILE,       CURLE_HTTP2,       CURLE_HTTP2_STREAM};
    for (size_t i = 0; i < sizeof passing / sizeof *passing; i++)
        if (code == passing[i])
            return true;
    return !code && (status == 408 || status == 429 || (status >= 502 && status <= 504));
}

/* What the server asks for, or a doubling pause, which clients that failed together vary. */
static double pause_before(CURL *curl, long retry)
{
    curl_off_t asked = 0;
    curl_off_t microseconds = 0;
    libcurl.easy_getinfo(curl, CURLINFO_RETRY_AFTER, &asked);
    libcurl.easy_getinfo(curl, CURLINFO_TOTAL_TIME_T, &microseconds);
    double pause = asked > 0 ? (double)asked : ldexp(FIRST_PAUSE, (int)retry);
    return fmin(pause, LONGEST_PAUSE) * (1 + (double)(microseconds % 64) / 256);
}

bool cli_server_send(cli_server *server, cli_request *request)
{
    for (long retry = 0;; retry++) {
        CURLcode code = perform(server, request);
        long status = status_of(server->curl);
        if (!code && status >= 200 && status < 300)
            return true;
        describe_failure(server, request, code);
        if (retry == server->options->retries || request->last_word || cli_interrupted() ||
            !may_pass(code, status) || (request->sink && !cli_sink_restart(request->sink)))
            return false;
        double pause = pause_before(server->curl, retry);
        if (!server->options->quiet)
            fprintf(stderr, "cfm: %s; trying again in %.1f s\n", server->outcome->fault.detail,
                    pause);
        cli_sleep(pause);
    }
}

json_t *cli_server_ask(cli_server *server, cli_request *request)
{
    bool answered = cli_server_send(server, request);
    json_t *document = answered ? parse_reply(request) : NULL;
    free(request->reply.data);
    request->reply = (api_text){0};
    if (json_is_object(document))
        return document;
    json_decref(document);
    if (answered)
        (void)api_fail(&server->outcome->fault, 502, NULL,
                       "%s did not answer with JSON: check the address", server->base);
    return NULL;
}
