#include "tests/unit/api/testing.h"

#include <stdlib.h>

api_job *read_text(const char *text, const api_limits *limits, api_purpose purpose,
                   api_fault *fault)
{
    /* With no zero byte after it, so that the sanitizers see a read past the end. */
    size_t size = strlen(text);
    char *json = malloc(size ? size : 1);
    for (size_t i = 0; json && i < size; i++)
        json[i] = text[i] == '\'' ? '"' : text[i];
    api_limits defaults = api_default_limits();
    api_job *job = api_job_read(&(api_body){.data = json, .size = size},
                                limits ? limits : &defaults, purpose, fault);
    free(json);
    return job;
}

void assert_fault(const api_fault *fault, int status, const char *pointer, const char *words)
{
    if (fault->status != status || strcmp(fault->pointer, pointer) != 0 ||
        !strstr(fault->detail, words))
        fail_msg("wanted %d at \"%s\" with \"%s\", but got %d at \"%s\": %s", status, pointer,
                 words, fault->status, fault->pointer, fault->detail);
}
