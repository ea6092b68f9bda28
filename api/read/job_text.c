#include "api/read/job_text.h"

#include "api/read/encoding.h"
#include "api/read/files/lines.h"
#include "api/read/files/source.h"

#include <ctype.h>

/* A form names its first part within these. */
enum { FORM_HEAD_BYTES = 512 };

/* YAML starts with its own marks, or with a bare key and a colon. TOML has = in the colon's place.
 */
static const char *other_notation(api_scanner scanner)
{
    api_span text = {scanner.at, scanner.end};
    if (api_take_prefix(&text, "--") &&
        memmem(text.at,
               api_span_size(text) < FORM_HEAD_BYTES ? api_span_size(text) : FORM_HEAD_BYTES,
               "form-data", 9))
        return "a form: give it the Content-Type multipart/form-data, with its boundary";
    api_body body = {.data = scanner.at, .size = (size_t)(scanner.end - scanner.at)};
    api_line_reader lines = api_lines_of(&body);
    while (api_take_line(&lines, &text) && (text.at == text.end || *text.at == '#'))
        continue;
    bool is_section = api_take_prefix(&text, "[");
    const char *key = text.at;
    while (text.at < text.end && (islower((unsigned char)*text.at) || *text.at == '_'))
        text.at++;
    bool has_key = text.at > key;
    text = api_trim(text);
    if (has_key ? api_take_prefix(&text, ":")
                : api_take_prefix(&text, "---") || api_take_prefix(&text, "%YAML"))
        return "YAML: convert it to JSON, as yq -o json does";
    if (has_key && api_take_prefix(&text, is_section ? "]" : "="))
        return "keys with = or in [sections], as in TOML: send JSON, and with curl use "
               "--data-binary";
    return NULL;
}

static bool check_start(api_scanner *scanner)
{
    static const char *const others[][2] = {
        {"\x1F\x8B", "compressed with gzip: send it with Content-Encoding: gzip, or unpack it"},
        {"%7B", "URL-encoded: send the JSON as it is"},
        {"\"{", "a string that holds JSON: encode the job once, not twice"},
        {"<", "XML or HTML: send JSON"},
    };
    (void)api_peek(scanner);
    size_t size = (size_t)(scanner->end - scanner->at);
    if (size == 0)
        return api_fail(scanner->fault, 400, NULL,
                        "the job is empty: send a JSON object with \"grid\" and \"boundary\"");
    if (size > 5 && size < 200 && *scanner->at != '{' && !memcmp(scanner->end - 5, ".json", 5))
        return api_fail(scanner->fault, 400, NULL,
                        "the job is only the name of a file: send its contents (with curl, write "
                        "@%.*s)",
                        (int)size, scanner->at);
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        if (size >= strlen(others[i][0]) &&
            !memcmp(scanner->at, others[i][0], strlen(others[i][0])))
            return api_fail(scanner->fault, 400, NULL, "the job is not a JSON object but %s",
                            others[i][1]);
    const char *other = *scanner->at == '{' ? NULL : other_notation(*scanner);
    return !other ||
           api_fail(scanner->fault, 400, NULL, "the job is not a JSON object but %s", other);
}

bool api_scan_job(const api_body *body, api_scanner *scanner, char **copy, api_fault *fault)
{
    *scanner = (api_scanner){.fault = fault};
    bool decoded = api_decode_text(body, &scanner->text, copy, fault);
    scanner->at = scanner->text.size ? scanner->text.data : "";
    scanner->end = scanner->at + scanner->text.size;
    bool is_foreign = api_peek(scanner) != '{' && api_peek(scanner) != '\x1F' && body->size > 0;
    const char *kind = is_foreign ? api_describe_file(body) : NULL;
    if (kind)
        return api_fail(fault, 400, NULL,
                        "the job is not a JSON object but %s: write a job that names it, as "
                        "{\"file\": NAME}, or let cfm new write one",
                        kind);
    if (!decoded)
        return fault->status != 500 &&
               api_fail(fault, fault->status, NULL, "the job %s", fault->detail);
    return check_start(scanner);
}
