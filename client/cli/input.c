#include "client/cli/input.h"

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

static cli_file *add_file(cli_input *input, const char *name, const char *path)
{
    cli_file **last = &input->files;
    while (*last)
        last = &(*last)->next;
    cli_file *file = *last = calloc(1, sizeof *file + strlen(name) + 1);
    if (!file)
        return NULL;
    memcpy(file->name, name, strlen(name) + 1);
    return load(path, file) ? file : NULL;
}

static bool open_beside_job(void *user, const char *name, api_body *contents, api_fault *fault)
{
    cli_input *input = user;
    cli_file *file = input->files->next;
    while (file && strcmp(file->name, name) != 0)
        file = file->next;
    const char *slash = *name == '/' ? NULL : strrchr(input->path, '/');
    char *path = NULL;
    if (asprintf(&path, "%.*s%s", slash ? (int)(slash + 1 - input->path) : 0, input->path, name) <
        0)
        return api_fail_memory(fault);
    file = file ? file : add_file(input, name, path);
    if (file)
        *contents = file->body;
    else
        api_fault_set(fault, 422, NULL, "cannot read \"%.400s\" (%s): keep it beside the job", path,
                      strerror(errno));
    free(path);
    return file != NULL;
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

/* The limits that protect a daemon from strangers do not bind a user's own process. */
static api_limits own_limits(void)
{
    api_limits limits = api_default_limits();
    limits.json_values = limits.json_bytes = limits.probes = limits.nodes = (size_t)1 << 40;
    return limits;
}

api_job *cli_input_read(cli_input *input, const cli_options *options, const size_t *shape,
                        api_purpose purpose, cli_outcome *outcome)
{
    input->path = options->operand;
    if (!input->files && !add_file(input, "job", strcmp(input->path, "-") ? input->path : NULL)) {
        (void)cli_misuse(outcome, "cannot read the job \"%.400s\": %s", input->path,
                         strerror(errno));
        return NULL;
    }
    api_limits limits = own_limits();
    api_files files = {open_beside_job, input, .shape = shape[0] ? shape : NULL};
    /* A server gets the job as it is written, so only a solve in this process can add outputs. */
    for (int i = 0; purpose == API_SOLVE && i < options->output_count; i++)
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

void cli_input_close(cli_input *input)
{
    while (input->files) {
        cli_file *file = input->files;
        input->files = file->next;
        if (file->body.mapped)
            munmap((void *)file->body.data, file->body.size);
        else
            free((void *)file->body.data);
        free(file);
    }
}
