#include "client/cli/input.h"

#include "api/read/files/unpack.h"
#include "api/text/text.h"
#include "client/cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static bool read_stream(int descriptor, api_body *body)
{
    char piece[1 << 16];
    api_text text = {0};
    ssize_t size = 0;
    while (!text.failed && (size = read(descriptor, piece, sizeof piece)) > 0)
        api_text_add_bytes(&text, piece, (size_t)size);
    *body = (api_body){.data = text.data, .size = text.size};
    return size == 0;
}

/* Sets errno if it fails. A NULL path is standard input. */
static bool load(const char *path, cli_file *file)
{
    int descriptor = path ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    if (descriptor < 0)
        return false;
    void *data = MAP_FAILED;
    bool ok = fstat(descriptor, &file->identity) == 0;
    size_t size = (size_t)file->identity.st_size;
    if (ok && path && S_ISREG(file->identity.st_mode))
        data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (data != MAP_FAILED)
        file->body = (api_body){.data = data, .size = size, .mapped = true};
    else
        ok = ok && read_stream(descriptor, &file->body);
    int cause = errno;
    close(descriptor);
    errno = cause;
    return ok;
}

static void release(api_body *body)
{
    if (body->mapped)
        munmap((void *)body->data, body->size);
    else
        free((void *)body->data);
}

/* Replaces a body that gzip has compressed, in one member or several. Sets errno if it fails. */
static bool unpack(api_body *body)
{
    if (body->size < 2 || memcmp(body->data, "\x1F\x8B", 2) != 0)
        return true;
    char piece[1 << 16];
    api_text text = {0};
    api_inflater inflater;
    api_inflater_start(&inflater, body->data, body->size, API_GZIP);
    while (inflater.status == Z_OK && !text.failed) {
        api_text_add_bytes(&text, piece, api_inflate(&inflater, piece, sizeof piece));
        if (inflater.status == Z_STREAM_END && inflater.stream.next_in < inflater.end)
            inflater.status = inflateReset(&inflater.stream);
    }
    api_inflater_end(&inflater);
    release(body);
    *body = (api_body){.data = text.data, .size = text.size};
    errno = text.failed ? ENOMEM : EBADMSG;
    return inflater.status == Z_STREAM_END && !text.failed;
}

static const char *cause_of(int error)
{
    return error == EBADMSG ? "its gzip data is damaged or cut short" : strerror(error);
}

static cli_file *add_file(cli_input *input, const char *name)
{
    cli_file **last = &input->files;
    while (*last)
        last = &(*last)->next;
    cli_file *file = *last = calloc(1, sizeof *file + strlen(name) + 1);
    if (file)
        memcpy(file->name, name, strlen(name) + 1);
    return file;
}

/* From the job's folder, or failing that from the current one, where cfm new was run. */
static bool load_named(const char *beside_job, cli_file *file)
{
    const char *extension = strrchr(file->name, '.');
    return (load(beside_job, file) || (errno == ENOENT && load(file->name, file))) &&
           (!extension || strcasecmp(extension, ".gz") != 0 || unpack(&file->body));
}

static bool open_beside_job(void *user, const char *name, api_body *contents, api_fault *fault)
{
    cli_input *input = user;
    for (const cli_file *file = input->files->next; file; file = file->next)
        if (strcmp(file->name, name) == 0) {
            *contents = file->body;
            return true;
        }
    const char *slash = *name == '/' ? NULL : strrchr(input->path, '/');
    char *path = NULL;
    if (asprintf(&path, "%.*s%s", slash ? (int)(slash + 1 - input->path) : 0, input->path, name) <
        0)
        return api_fail_memory(fault);
    cli_file *file = add_file(input, name);
    bool ok = file && load_named(path, file);
    if (ok)
        *contents = file->body;
    else
        api_fault_set(fault, 422, NULL, "cannot read \"%.400s\" (%s)%s", path, cause_of(errno),
                      errno == ENOENT ? ": keep it beside the job" : "");
    free(path);
    return ok;
}

static bool check_output(const cli_input *input, const api_job *job, const cli_output *output,
                         cli_outcome *outcome)
{
    struct stat target;
    bool exists = stat(output->path, &target) == 0 && S_ISREG(target.st_mode);
    for (const cli_file *file = input->files; exists && file; file = file->next)
        if (file->identity.st_dev == target.st_dev && file->identity.st_ino == target.st_ino)
            return cli_misuse(outcome, "\"%.400s\" is an input of the job: write to another file",
                              output->path);
    return api_view_check(&output->view, api_job_get_facts(job), &outcome->fault) &&
           cli_check_writable(output->path, outcome);
}

api_limits cli_own_limits(void)
{
    api_limits limits = api_default_limits();
    limits.json_values = limits.json_bytes = (size_t)1 << 40;
    limits.probes = limits.items = limits.nodes = (size_t)1 << 40;
    return limits;
}

bool cli_input_open(cli_input *input, const cli_options *options, cli_outcome *outcome)
{
    input->path = options->operand;
    cli_file *file = add_file(input, "job");
    return (file && load(strcmp(input->path, "-") ? input->path : NULL, file) &&
            unpack(&file->body)) ||
           cli_misuse(outcome, "cannot read \"%.400s\": %s", input->path, cause_of(errno));
}

api_job *cli_input_read(cli_input *input, const cli_options *options, const size_t *shape,
                        api_purpose purpose, cli_outcome *outcome)
{
    if (!input->files && !cli_input_open(input, options, outcome))
        return NULL;
    api_limits limits = cli_own_limits();
    api_files files = {open_beside_job, input, .shape = shape[0] ? shape : NULL,
                       .settings = options->settings, .setting_count = options->setting_count};
    /* A server gets the job as it is written, so only a solve in this process can add outputs. */
    for (int i = 0; purpose != API_CHECK && i < options->output_count; i++)
        files.outputs |= api_view_outputs(&options->outputs[i].view);
    api_job *job =
        api_job_read_with_files(&input->files->body, &files, &limits, purpose, &outcome->fault);
    bool ok = job != NULL;
    for (int i = 0; ok && i < options->output_count; i++)
        ok = check_output(input, job, &options->outputs[i], outcome);
    if (ok)
        return job;
    api_job_destroy(job);
    return NULL;
}

bool cli_input_add_settings(cli_input *input, const cli_options *options, api_fault *fault)
{
    for (size_t i = 0; i < options->setting_count; i++) {
        cli_file *field = add_file(input, "set");
        if (!field || !(field->body.data = strdup(options->settings[i].data)))
            return api_fail_memory(fault);
        field->body.size = options->settings[i].size;
    }
    return true;
}

void cli_input_close(cli_input *input)
{
    while (input->files) {
        cli_file *file = input->files;
        input->files = file->next;
        release(&file->body);
        free(file);
    }
}
