/* The commands that work on a server's jobs. */
#include "api/text/number.h"
#include "client/cli/http.h"
#include "client/cli/report.h"
#include "client/cli/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

enum { LONGEST_PAGE = 1000 };

struct cli_remote {
    cli_server server;
    const cli_options *options;
    cli_outcome *outcome;
    json_t *status; /* the latest, or NULL */
    char id[128];
};

bool cli_run_there(const cli_options *options, cli_outcome *outcome, cli_remote_action *work)
{
    cli_remote job = {.options = options, .outcome = outcome};
    api_append(job.id, sizeof job.id, "%s", options->operand ? options->operand : "");
    cli_catch_signals();
    bool ok = cli_server_open(&job.server, options, outcome) && work(&job);
    cli_server_close(&job.server);
    json_decref(job.status);
    return ok;
}

static cli_request request_for(const cli_remote *job, const char *method, const char *rest)
{
    cli_request request = {.method = method};
    cli_request_add(&request, "/v1/jobs/", job->id);
    cli_request_add(&request, rest, "");
    return request;
}

static bool is(const cli_remote *job, const char *state)
{
    return strcmp(cli_member(job->status, "status").text, state) == 0;
}

static bool is_live(const cli_remote *job)
{
    return is(job, "queued") || is(job, "running");
}

static bool ask_status(cli_remote *job, cli_request *request)
{
    json_decref(job->status);
    job->status = cli_server_ask(&job->server, request);
    return job->status &&
           (*cli_member(job->status, "id").text ||
            api_fail(&job->outcome->fault, 502, NULL,
                     "%s did not answer with a job's status: check the address", job->server.base));
}

static bool refresh(cli_remote *job, const char *query)
{
    cli_request request = request_for(job, NULL, query);
    return ask_status(job, &request);
}

static bool delete_job(cli_remote *job, bool last_word)
{
    cli_request request = request_for(job, "DELETE", "");
    request.last_word = last_word;
    bool ok = cli_server_send(&job->server, &request);
    free(request.reply.data);
    return ok;
}

static bool wait_for_end(cli_remote *job)
{
    cli_progress progress = cli_progress_start(job->options->quiet);
    bool ok = job->status || refresh(job, "");
    while (ok && is_live(job) && !cli_interrupted()) {
        cli_words stage = cli_member(job->status, "stage");
        cli_progress_show(&progress,
                          *stage.text ? stage.text : cli_member(job->status, "status").text,
                          json_number_value(json_object_get(job->status, "progress")));
        ok = refresh(job, progress.enabled ? "?wait=0.25" : "?wait=20");
    }
    cli_progress_clear(&progress);
    return ok && !cli_interrupted();
}

static bool require_success(const cli_remote *job)
{
    if (is(job, "succeeded"))
        return true;
    if (is_live(job))
        return cli_fail(job->outcome, CLI_NOT_ENDED, 409, "the job is still %s: add --wait",
                        cli_member(job->status, "status").text);
    if (!is(job, "failed") ||
        !api_fault_from_json(&job->outcome->fault, json_object_get(job->status, "error")))
        api_fault_set(&job->outcome->fault, 409, NULL, "the job was %s",
                      cli_member(job->status, "status").text);
    return false;
}

/* ---- Submitting ---- */

/* With a key, a request whose answer was lost can be sent again and still make one job. */
static bool post_job(cli_remote *job, cli_upload *upload)
{
    uint64_t random[2];
    char key[40] = "";
    if (getrandom(random, sizeof random, 0) != sizeof random)
        return api_fail(&job->outcome->fault, 500, NULL, "there is no source of random numbers");
    api_append(key, sizeof key, "%016llx%016llx", (unsigned long long)random[0],
               (unsigned long long)random[1]);
    cli_request request = {
        .path = "/v1/jobs", .upload = upload, .key = job->options->key ? job->options->key : key};
    if (job->options->timeout)
        api_append(request.path, sizeof request.path, "?timeout=%ld", job->options->timeout);
    if (!ask_status(job, &request))
        return false;
    *job->id = 0;
    api_append(job->id, sizeof job->id, "%s", cli_member(job->status, "id").text);
    return true;
}

static bool send_job(cli_remote *job)
{
    cli_input input = {0};
    cli_upload upload;
    api_job *checked =
        cli_input_read(&input, job->options, job->options->shape, API_CHECK, job->outcome);
    bool ok = checked && cli_input_add_settings(&input, job->options, &job->outcome->fault) &&
              cli_upload_start(&upload, &input, &job->outcome->fault) && post_job(job, &upload);
    api_job_destroy(checked);
    cli_input_close(&input);
    return ok;
}

bool cli_submit(cli_remote *job)
{
    if (!send_job(job))
        return false;
    if (job->options->json)
        return cli_print_json(job->options, json_incref(job->status), job->outcome);
    puts(job->id);
    return true;
}

/* ---- Results ---- */

static bool download(cli_remote *job, const cli_output *output)
{
    const api_view *view = &output->view;
    cli_sink sink;
    cli_request request = request_for(job, NULL, "/result");
    request.sink = &sink;
    cli_request_add(&request, "?format=", api_format_name(view->format));
    if (view->has_field || view->no_field)
        cli_request_add(&request, "&field=", view->no_field ? "none" : api_field_name(view->field));
    if (view->has_slice)
        api_append(request.path, sizeof request.path, "&slice=%c", 'x' + view->slice_axis);
    if (view->has_slice && view->slice_index >= 0)
        api_append(request.path, sizeof request.path, ":%ld", view->slice_index);
    if (view->size)
        api_append(request.path, sizeof request.path, "&size=%d", view->size);
    /* Without a sign in the exponent, since a query reads + as a space. */
    for (int end = 0; api_view_has_range(view) && end < 2; end++) {
        char digits[API_NUMBER_ROOM];
        *api_print_number(digits, view->range[end]) = 0;
        api_append(request.path, sizeof request.path, "%s%s", end ? "," : "&range=", digits);
    }
    bool ok = cli_sink_open(&sink, output->path, job->outcome) &&
              cli_sink_close(&sink, cli_server_send(&job->server, &request), job->outcome);
    free(request.reply.data);
    return ok;
}

static bool deliver(cli_remote *job)
{
    for (int i = 0; i < job->options->output_count; i++)
        if (!download(job, &job->options->outputs[i]))
            return false;
    cli_request request = request_for(job, NULL, "/result?field=none");
    bool ok = cli_server_send(&job->server, &request) &&
              cli_report(job->options, request.reply.data, request.reply.size, job->outcome);
    free(request.reply.data);
    return ok;
}

bool cli_result(cli_remote *job)
{
    return (job->options->wait ? wait_for_end(job) : refresh(job, "")) && require_success(job) &&
           deliver(job);
}

/* The job stays on the server if its result may still be wanted. */
bool cli_solve_there(cli_remote *job)
{
    if (!send_job(job))
        return false;
    bool ended = wait_for_end(job);
    bool succeeded = ended && require_success(job);
    bool ok = succeeded && deliver(job);
    bool spent = ok || cli_interrupted() || (ended && !succeeded);
    cli_outcome earlier = *job->outcome;
    if (job->options->keep || !spent || !delete_job(job, true))
        fprintf(stderr, "cfm: the job is left on the server as %s\n", job->id);
    *job->outcome = earlier;
    return ok;
}

/* ---- Statuses ---- */

static bool print_status(const cli_remote *job)
{
    static const char *const keys[] = {"id", "status", "created", "started", "finished", "expires"};
    if (job->options->json)
        return cli_print_json(job->options, json_incref(job->status), job->outcome);
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (*cli_member(job->status, keys[i]).text)
            printf("%-8s %s\n", keys[i], cli_member(job->status, keys[i]).text);
    if (is(job, "running"))
        printf("progress %.0f%% %s\n",
               100 * json_number_value(json_object_get(job->status, "progress")),
               cli_member(job->status, "stage").text);
    const json_t *error = json_object_get(job->status, "error");
    if (is(job, "failed"))
        printf("error    %s%s%s\n", cli_member(error, "pointer").text,
               *cli_member(error, "pointer").text ? ": " : "", cli_member(error, "detail").text);
    if (is(job, "succeeded")) {
        cli_print_summary(stdout, json_object_get(job->status, "summary"));
        cli_print_warnings(json_object_get(job->status, "summary"));
    }
    return true;
}

bool cli_status(cli_remote *job)
{
    if (!(job->options->wait ? wait_for_end(job) : refresh(job, "")) || !print_status(job))
        return false;
    if (job->options->wait && !require_success(job))
        job->outcome->exit = cli_exit_for(&job->outcome->fault);
    return true;
}

/* One route cancels a live job and removes an ended one, so each of these looks first. */
bool cli_cancel(cli_remote *job)
{
    if (!refresh(job, ""))
        return false;
    if (is(job, "succeeded") || is(job, "failed"))
        return api_fail(&job->outcome->fault, 409, NULL,
                        "the job has already %s: cfm remove deletes it",
                        cli_member(job->status, "status").text);
    if (!is_live(job) || (delete_job(job, false) && refresh(job, "")))
        return print_status(job);
    if (job->outcome->fault.status == 404)
        api_fault_set(&job->outcome->fault, 404, NULL,
                      "the job ended as it was being cancelled, so the server removed it");
    return false;
}

bool cli_remove(cli_remote *job)
{
    if (!refresh(job, ""))
        return false;
    if (is_live(job))
        return cli_fail(job->outcome, CLI_NOT_ENDED, 409, "the job is still %s: cancel it first",
                        cli_member(job->status, "status").text);
    /* After a lost answer, the repeat finds the job gone. */
    return delete_job(job, false) || job->outcome->fault.status == 404;
}

/* ---- Lists ---- */

static bool collect_jobs(cli_remote *job, json_t *jobs)
{
    cli_words next = {""};
    size_t wanted = (size_t)job->options->limit;
    do {
        cli_request request = {0};
        api_append(request.path, sizeof request.path, "/v1/jobs?limit=%zu",
                   wanted < LONGEST_PAGE ? wanted : LONGEST_PAGE);
        if (job->options->status)
            cli_request_add(&request, "&status=", job->options->status);
        if (*next.text)
            cli_request_add(&request, "&cursor=", next.text);
        json_t *page = cli_server_ask(&job->server, &request);
        if (!page)
            return false;
        size_t count = json_array_size(json_object_get(page, "jobs"));
        json_array_extend(jobs, json_object_get(page, "jobs"));
        wanted = count > 0 && count < wanted ? wanted - count : 0;
        next = cli_member(page, "next");
        json_decref(page);
    } while (wanted > 0 && *next.text);
    return true;
}

bool cli_list(cli_remote *job)
{
    json_t *jobs = json_array();
    bool ok = jobs ? collect_jobs(job, jobs) : api_fail_memory(&job->outcome->fault);
    if (!ok && job->outcome->fault.status == 400)
        job->outcome->exit = CLI_USAGE;
    if (ok && job->options->json)
        ok = cli_print_json(job->options, json_pack("{sO}", "jobs", jobs), job->outcome);
    else if (ok)
        printf("%-32s  %-9s  %s\n", "id", "status", "created");
    for (size_t i = 0; ok && !job->options->json && i < json_array_size(jobs); i++) {
        const json_t *entry = json_array_get(jobs, i);
        printf("%s  %-9s  %s\n", cli_member(entry, "id").text, cli_member(entry, "status").text,
               cli_member(entry, "created").text);
    }
    json_decref(jobs);
    return ok;
}
