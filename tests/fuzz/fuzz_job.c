/* A request's body, as JSON or as a form with the boundary "b". What can be read passes the check,
 * and a tiny job is solved and rendered in every format. */
#include "api/render.h"
#include "api/text/text.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_NODES_SOLVED = 150 };

static void render(const api_result *result, api_format format)
{
    api_fault fault;
    api_view view = {format, .size = format == API_PNG ? 16 : 0};
    api_renderer *renderer = api_render_open(result, &view, &fault);
    require(renderer || (format != API_JSON && fault.status == 422));
    if (!renderer)
        return;
    api_text text = {0};
    char piece[1000];
    for (size_t size = 0; (size = api_render_read(renderer, piece, sizeof piece));)
        api_text_add_bytes(&text, piece, size);
    uint64_t length = api_render_reply(renderer)->length;
    require(length == text.size || length == API_UNKNOWN_LENGTH);
    json_t *tree = format == API_JSON ? json_loadb(text.data, text.size, 0, NULL) : NULL;
    require(tree || format != API_JSON);
    json_decref(tree);
    free(text.data);
    api_render_close(renderer);
}

static void solve(const api_job *job)
{
    const api_job_facts *facts = api_job_get_facts(job);
    cfm_result *solved = solve_soundly(api_job_problem(job), facts->voxels ? 0 : facts->nodes);
    if (!solved)
        return;
    api_packed packed;
    api_result result;
    api_fault fault;
    require(api_result_pack(job, solved, &packed, &fault));
    api_packed_view(&packed, &result);
    for (int format = 0; format < API_FORMAT_COUNT; format++)
        render(&result, format);
    api_packed_release(&packed);
    cfm_result_destroy(solved);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bool form = size > 0 && *data == '-';
    api_body body = {data, size, .content_type = form ? "multipart/form-data; boundary=b" : NULL};
    api_limits limits = api_default_limits();
    api_fault fault = {0};
    api_job *checked = api_job_read(&body, &limits, API_CHECK, &fault);
    fault = (api_fault){0};
    api_job *job = api_job_read(&body, &limits, API_SOLVE, &fault);
    require(checked || !job);
    if (job) {
        require(api_job_get_facts(job)->input_bytes == api_job_get_facts(checked)->input_bytes);
        require(api_job_estimate_bytes(checked, CFM_LINEAR_AUTO) > 0);
        if (api_job_get_facts(job)->nodes <= MOST_NODES_SOLVED)
            solve(job);
    } else {
        char *document = api_fault_to_text(&fault);
        require(document && *fault.detail && (fault.status == 400 || fault.status == 422));
        free(document);
    }
    api_job_destroy(checked);
    api_job_destroy(job);
    return 0;
}
