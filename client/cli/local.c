/* The commands solve and check. */
#include "client/cli/local.h"

#include "client/cli/input.h"
#include "client/cli/output.h"
#include "client/cli/report.h"
#include "client/cli/terminal.h"

cfm_result *cli_solve_job(const cli_options *options, const api_job *job, api_fault *fault)
{
    cli_progress progress = cli_progress_start(options->quiet);
    cfm_context *context = NULL;
    cfm_result *result = NULL;
    cfm_error error;
    cfm_status status = cfm_context_create((int)options->threads, &context, &error);
    if (!status) {
        cfm_context_set_progress(context, cli_progress_show, &progress);
        status = cfm_solve(context, api_job_problem(job), &result, &error);
    }
    cli_progress_clear(&progress);
    cfm_context_destroy(context);
    if (status)
        api_fault_from_error(fault, &error);
    return status ? NULL : result;
}

static bool copy_reply(api_renderer *renderer, cli_sink *sink)
{
    const api_reply *reply = api_render_reply(renderer);
    if (reply->tail)
        return cli_sink_write(sink, reply->head, reply->head_size) &&
               cli_sink_write(sink, reply->tail, reply->tail_size);
    char piece[1 << 17];
    size_t size = 0;
    while ((size = api_render_read(renderer, piece, sizeof piece)) > 0)
        if (!cli_sink_write(sink, piece, size))
            return false;
    return true;
}

static bool write_output(const api_result *result, const cli_output *output, cli_outcome *outcome)
{
    cli_sink sink;
    api_renderer *renderer = api_render_open(result, &output->view, &outcome->fault);
    bool ok = renderer && cli_sink_open(&sink, output->path, outcome) &&
              cli_sink_close(&sink, copy_reply(renderer, &sink), outcome);
    api_render_close(renderer);
    return ok;
}

static bool deliver(const cli_options *options, const api_packed *packed, cli_outcome *outcome)
{
    api_result result;
    api_packed_view(packed, &result);
    cli_catch_signals();
    for (int i = 0; i < options->output_count; i++)
        if (!write_output(&result, &options->outputs[i], outcome))
            return false;
    return cli_report_result(options, &result, outcome);
}

bool cli_solve_here(const cli_options *options, cli_outcome *outcome)
{
    cli_input input = {0};
    api_packed packed = {0};
    api_job *job = cli_input_read(&input, options, options->shape, API_SOLVE, outcome);
    cfm_result *result = job ? cli_solve_job(options, job, &outcome->fault) : NULL;
    bool ok = result && api_result_pack(job, result, &packed, &outcome->fault);
    api_job_destroy(job);
    cli_input_close(&input);
    ok = ok && deliver(options, &packed, outcome);
    api_packed_release(&packed);
    cfm_result_destroy(result);
    return ok;
}

static bool print_cost(const cli_options *options, const api_job *job, cli_outcome *outcome)
{
    const api_job_facts *facts = api_job_get_facts(job);
    double bytes = api_job_estimate_bytes(job, facts->linear);
    double seconds = api_job_estimate_seconds(job, facts->linear);
    if (options->json)
        return cli_print_json(options,
                              json_pack("{sb sI sI sI sI sf}", "valid", true, "nodes",
                                        (json_int_t)facts->nodes, "interfaces",
                                        (json_int_t)facts->interfaces, "memory_bytes",
                                        (json_int_t)bytes, "result_bytes",
                                        (json_int_t)facts->result_bytes, "seconds", seconds),
                              outcome);
    printf("valid    %s nodes, %zu interface%s\n", cli_shape_words(facts->dim, facts->shape).text,
           facts->interfaces, facts->interfaces == 1 ? "" : "s");
    printf("memory   about %s\n", cli_bytes_words(bytes).text);
    printf("time     %s %.*f s on one core\n", seconds < 0.1 ? "under" : "about", seconds < 10,
           seconds < 0.1 ? 0.1 : seconds);
    printf("result   up to %s\n", cli_bytes_words(facts->result_bytes).text);
    return true;
}

/* It reads the job as for a solve, so that the estimate can see the samples and shapes. */
bool cli_check(const cli_options *options, cli_outcome *outcome)
{
    cli_input input = {0};
    api_job *job = cli_input_read(&input, options, options->shape, API_SOLVE, outcome);
    bool ok = job && print_cost(options, job, outcome);
    api_job_destroy(job);
    cli_input_close(&input);
    return ok;
}
