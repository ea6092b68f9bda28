/* POST /v1/draft: the job that `cfm new` prints, for the file in the body. */
#include "server/http/request.h"

#include "api/draft.h"

#include <errno.h>
#include <math.h>

/* The image is decoded here and not in a worker, so it is held to about a second's work, and to
 * what memory would let a worker solve. */
static const double MOST_VOXELS = 2e8, LEAST_BYTES_A_VOXEL = 32;

static char *draft(request *self)
{
    size_t size = self->body.size;
    api_body file = {spool_map(&self->body), size, .mapped = size > 0};
    if (!file.data) {
        (void)check_request_spool(errno, &self->fault);
        return NULL;
    }
    api_limits limits = self->service->options->limits;
    double solvable = (double)self->service->options->max_memory / LEAST_BYTES_A_VOXEL;
    limits.nodes = (size_t)fmin(fmin((double)limits.nodes, solvable), MOST_VOXELS);
    return api_job_draft(self->file_name, &file, &limits, &self->fault);
}

bool handle_draft(request *self)
{
    if (!self->file_name)
        return fail_with(&self->fault, 400, "malformed",
                         "say what the job should call the file, as in ?name=part.stl");
    service_begin_heavy_work(self->service);
    char *job = draft(self);
    service_end_heavy_work(self->service);
    return job && reply_text(self, MHD_HTTP_OK, "application/json", job);
}
