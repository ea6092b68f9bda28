/* The stored bytes: a header, the summary padded to a multiple of 8, and each field that is kept.
 */
#include "api/result.h"

#include "api/write/summary.h"

#include <stdlib.h>
#include <string.h>

#define MAGIC "cfm-result\n"
enum { VERSION = 1, LONGEST_AXIS = 1 << 30 };

typedef struct {
    char magic[12];
    uint32_t version;
    uint32_t dim, outputs;
    uint8_t axes[8];
    uint64_t shape[3];
    double min[3], max[3];
    double linf, l2, l1, gradient_linf, estimated_linf;
    uint64_t warning_count, summary_size;
} stored_header;

_Static_assert(sizeof(stored_header) == 160, "a change of the header needs a new version");

size_t api_node_size(int dim, api_field field)
{
    if (field == API_REGION)
        return sizeof(uint16_t);
    return sizeof(double) * (field == API_GRADIENT ? (size_t)dim : 1);
}

static size_t field_size(const stored_header *header, api_field field)
{
    bool kept = field == API_REGION ? header->outputs != 0 : header->outputs & 1U << field;
    size_t nodes = header->shape[0] * header->shape[1] * header->shape[2];
    return kept ? nodes * api_node_size((int)header->dim, field) : 0;
}

/* With at least one zero byte after the summary. */
static size_t head_size(const stored_header *header)
{
    return sizeof *header + (header->summary_size / 8 + 1) * 8;
}

static stored_header header_of(const api_job_facts *facts, const cfm_result *result)
{
    const cfm_summary *summary = cfm_result_summary(result);
    stored_header header = {.magic = MAGIC,
                            .version = VERSION,
                            .dim = (uint32_t)facts->dim,
                            .outputs = facts->outputs,
                            .linf = summary->linf,
                            .l2 = summary->l2,
                            .l1 = summary->l1,
                            .gradient_linf = summary->gradient_linf,
                            .estimated_linf = summary->estimated_linf};
    for (int k = 0; k < 3; k++) {
        header.axes[k] = (uint8_t)facts->axes[k];
        header.shape[k] = facts->shape[k];
        header.min[k] = facts->min[k];
        header.max[k] = facts->max[k];
    }
    while (cfm_result_warning(result, header.warning_count))
        header.warning_count++;
    return header;
}

static void add_piece(api_packed *packed, const void *data, size_t size)
{
    if (size > 0)
        packed->pieces[packed->piece_count++] = (struct iovec){(void *)data, size};
    packed->size += size;
}

bool api_result_pack(const api_job *job, const cfm_result *result, api_packed *packed,
                     api_fault *fault)
{
    static const char padding[8];
    stored_header header = header_of(api_job_get_facts(job), result);
    api_text head = {0};
    api_text_add_bytes(&head, &header, sizeof header);
    size_t brief_end = api_write_summary(&head, api_job_get_facts(job), result);
    header.summary_size = head.size - sizeof header;
    api_text_add_bytes(&head, padding, sizeof padding);
    *packed = (api_packed){0};
    if (head.failed) {
        free(head.data);
        return api_fail_memory(fault);
    }
    memcpy(head.data, &header, sizeof header);
    packed->owned = head.data;
    packed->summary = head.data + sizeof header;
    packed->summary_size = header.summary_size;
    packed->brief_size = brief_end - sizeof header;
    add_piece(packed, head.data, head_size(&header));
    add_piece(packed, cfm_result_solution(result), field_size(&header, API_SOLUTION));
    add_piece(packed, cfm_result_gradient(result), field_size(&header, API_GRADIENT));
    add_piece(packed, cfm_result_regions(result), field_size(&header, API_REGION));
    return true;
}

void api_packed_release(api_packed *packed)
{
    free(packed->owned);
    *packed = (api_packed){0};
}

/* All but the fields. */
static api_result view_of(const stored_header *header, const void *data)
{
    api_result result = {.dim = (int)header->dim,
                         .outputs = header->outputs,
                         .linf = header->linf,
                         .l2 = header->l2,
                         .l1 = header->l1,
                         .gradient_linf = header->gradient_linf,
                         .estimated_linf = header->estimated_linf,
                         .warning_count = header->warning_count,
                         .summary = (const char *)data + sizeof *header,
                         .summary_size = header->summary_size};
    for (int k = 0; k < 3; k++) {
        result.axes[k] = header->axes[k];
        result.shape[k] = header->shape[k];
        result.min[k] = header->min[k];
        result.max[k] = header->max[k];
    }
    return result;
}

void api_packed_view(const api_packed *packed, api_result *result)
{
    stored_header header;
    memcpy(&header, packed->owned, sizeof header);
    *result = view_of(&header, packed->owned);
    for (int field = 0, piece = 1; field < API_FIELD_COUNT; field++)
        if (field_size(&header, field))
            result->fields[field] = packed->pieces[piece++].iov_base;
}

static bool is_sound(const stored_header *header, size_t size)
{
    bool sound = (header->dim == 3 || (header->dim == 2 && header->axes[2] == 2)) &&
                 header->outputs < 1U << API_FIELD_COUNT && header->summary_size >= 2 &&
                 header->summary_size < size;
    double nodes = 1;
    unsigned axes_seen = 0;
    for (uint32_t k = 0; k < 3 && sound; k++) {
        uint64_t length = header->shape[k];
        double width = header->max[k] - header->min[k];
        sound = k < header->dim ? length > 1 && length < LONGEST_AXIS && width > 0 && width < 1e300
                                : length == 1;
        nodes *= (double)length;
        axes_seen |= header->axes[k] < 3 ? 1U << header->axes[k] : 0;
    }
    if (!sound || axes_seen != 7 || nodes > 1e15)
        return false;
    size_t expected = head_size(header);
    for (int field = 0; field < API_FIELD_COUNT; field++)
        expected += field_size(header, field);
    return size == expected;
}

bool api_result_open(const void *data, size_t size, api_result *result, api_fault *fault)
{
    stored_header header = {0};
    if (size >= sizeof header)
        memcpy(&header, data, sizeof header);
    bool ours = memcmp(header.magic, MAGIC, sizeof header.magic) == 0;
    if (ours && header.version > VERSION)
        return api_fail(fault, 500, NULL,
                        "the result was stored by a later release, in format %u: upgrade this one",
                        header.version);
    if (!ours || header.version != VERSION || !is_sound(&header, size))
        return api_fail(fault, 500, NULL, "the stored result is damaged: submit the job again");
    *result = view_of(&header, data);
    const unsigned char *at = (const unsigned char *)data + head_size(&header);
    for (int field = 0; field < API_FIELD_COUNT; field++) {
        result->fields[field] = field_size(&header, field) ? at : NULL;
        at += field_size(&header, field);
    }
    return true;
}
