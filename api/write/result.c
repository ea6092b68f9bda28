/* The stored bytes: a header, the summary padded to a multiple of 8, and each array in turn.
 *
 * Format 1 ends its header before `voxels`, keeps its probes in the summary, and has no array after
 * the regions. So a header that reads as zeros from there on describes it too. */
#include "api/result.h"

#include "api/write/summary.h"
#include "api/write/tables.h"

#include <stdlib.h>
#include <string.h>

#define MAGIC "cfm-result\n"
enum { VERSION = 2, LONGEST_AXIS = 1 << 30 };

typedef struct {
    char magic[12];
    uint32_t version;
    uint32_t dim, outputs;
    uint8_t axes[8];
    uint64_t shape[3];
    double min[3], max[3];
    double linf, l2, l1, gradient_linf, estimated_linf;
    uint64_t warning_count, summary_size;
    uint32_t voxels, interface_count;
    uint64_t vertex_count, probe_count, element_count;
} stored_header;

_Static_assert(offsetof(stored_header, voxels) == 160 && sizeof(stored_header) == 192,
               "a change of the header needs a new version");

int api_column_count(int dim, api_array_id array)
{
    const int counts[API_ARRAY_COUNT] = {
        [API_SOLUTION] = 1,      [API_GRADIENT] = dim,       [API_REGION] = 1,    [API_FLUX] = dim,
        [API_SURFACE] = dim + 5, [API_PROBES] = 2 * dim + 2, [API_ELEMENTS] = dim};
    return counts[array];
}

size_t api_cell_size(api_array_id array)
{
    if (array == API_REGION)
        return sizeof(uint16_t);
    return array == API_ELEMENTS ? sizeof(uint32_t) : sizeof(double);
}

size_t api_row_size(int dim, api_array_id array)
{
    return (size_t)api_column_count(dim, array) * api_cell_size(array);
}

static size_t row_count(const stored_header *header, api_array_id array)
{
    if (array == API_SURFACE)
        return header->vertex_count;
    if (array >= API_PROBES)
        return array == API_PROBES ? header->probe_count : header->element_count;
    bool kept = header->outputs & (array == API_REGION ? API_GRID_FIELDS : 1U << array);
    return kept ? header->shape[0] * header->shape[1] * header->shape[2] : 0;
}

static size_t array_size(const stored_header *header, api_array_id array)
{
    return row_count(header, array) * api_row_size((int)header->dim, array);
}

static size_t header_size(uint32_t version)
{
    return version == 1 ? offsetof(stored_header, voxels) : sizeof(stored_header);
}

/* With at least one zero byte after the summary. */
static size_t head_size(const stored_header *header)
{
    return header_size(header->version) + (header->summary_size / 8 + 1) * 8;
}

/* All but where the arrays lie. */
static api_result view_of(const stored_header *header, const void *data)
{
    api_result result = {.dim = (int)header->dim,
                         .voxels = header->voxels,
                         .outputs = header->outputs,
                         .linf = header->linf,
                         .l2 = header->l2,
                         .l1 = header->l1,
                         .gradient_linf = header->gradient_linf,
                         .estimated_linf = header->estimated_linf,
                         .warning_count = header->warning_count,
                         .interface_count = header->interface_count,
                         .summary = (const char *)data + header_size(header->version),
                         .summary_size = header->summary_size,
                         .probes_in_summary = header->version == 1};
    for (int k = 0; k < 3; k++) {
        result.axes[k] = header->axes[k];
        result.shape[k] = header->shape[k];
        result.min[k] = header->min[k];
        result.max[k] = header->max[k];
    }
    for (int array = 0; array < API_ARRAY_COUNT; array++)
        result.rows[array] = row_count(header, array);
    return result;
}

/* ---- Writing ---- */

static stored_header header_of(const api_job *job, const cfm_result *result)
{
    const api_job_facts *facts = api_job_get_facts(job);
    const cfm_summary *summary = cfm_result_summary(result);
    stored_header header = {.magic = MAGIC,
                            .version = VERSION,
                            .dim = (uint32_t)facts->dim,
                            .outputs = facts->outputs,
                            .voxels = facts->voxels,
                            .interface_count = (uint32_t)facts->interfaces,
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
    while (api_job_warning(job, result, header.warning_count))
        header.warning_count++;
    while (cfm_result_probe(result, header.probe_count))
        header.probe_count++;
    const cfm_surface *surface = NULL;
    for (size_t k = 0; (surface = cfm_result_surface(result, k)); k++) {
        header.vertex_count += surface->vertex_count;
        header.element_count += surface->element_count;
    }
    return header;
}

static void add_piece(api_packed *packed, const void *data, size_t size)
{
    if (size > 0)
        packed->pieces[packed->piece_count++] = (struct iovec){(void *)data, size};
    packed->size += size;
}

static bool add_head(api_packed *packed, stored_header *header, const api_job *job,
                     const cfm_result *result)
{
    static const char padding[8];
    api_text head = {0};
    api_text_add_bytes(&head, header, sizeof *header);
    api_write_summary(&head, job, result);
    header->summary_size = head.size - sizeof *header;
    api_text_add_bytes(&head, padding, sizeof padding);
    packed->owned[0] = head.data;
    if (head.failed)
        return false;
    memcpy(head.data, header, sizeof *header);
    packed->summary = head.data + sizeof *header;
    packed->summary_size = header->summary_size;
    add_piece(packed, head.data, head_size(header));
    return true;
}

static bool add_array(api_packed *packed, const stored_header *header, api_array_id array,
                      const cfm_result *result)
{
    const void *borrowed[API_ARRAY_COUNT] = {[API_SOLUTION] = cfm_result_solution(result),
                                             [API_GRADIENT] = cfm_result_gradient(result),
                                             [API_REGION] = cfm_result_regions(result),
                                             [API_FLUX] = cfm_result_flux(result)};
    size_t size = array_size(header, array);
    const void *data = borrowed[array];
    if (size > 0 && !(API_GRID_FIELDS & 1U << array)) {
        void *table = packed->owned[1 + array] = malloc(size);
        if (!table)
            return false;
        api_table_fill(result, (int)header->dim, array, table);
        data = table;
    }
    add_piece(packed, data, size);
    return true;
}

bool api_result_pack(const api_job *job, const cfm_result *result, api_packed *packed,
                     api_fault *fault)
{
    stored_header header = header_of(job, result);
    *packed = (api_packed){0};
    bool ok = header.vertex_count <= UINT32_MAX && add_head(packed, &header, job, result);
    for (int array = 0; ok && array < API_ARRAY_COUNT; array++)
        ok = add_array(packed, &header, array, result);
    if (!ok)
        api_packed_release(packed);
    return ok || api_fail_memory(fault);
}

void api_packed_release(api_packed *packed)
{
    for (size_t i = 0; i < sizeof packed->owned / sizeof *packed->owned; i++)
        free(packed->owned[i]);
    *packed = (api_packed){0};
}

void api_packed_view(const api_packed *packed, api_result *result)
{
    stored_header header;
    memcpy(&header, packed->pieces[0].iov_base, sizeof header);
    *result = view_of(&header, packed->pieces[0].iov_base);
    for (int array = 0, piece = 1; array < API_ARRAY_COUNT; array++)
        if (result->rows[array])
            result->arrays[array] = packed->pieces[piece++].iov_base;
}

/* ---- Reading ---- */

static bool grid_is_sound(const stored_header *header)
{
    bool sound = header->dim == 3 || (header->dim == 2 && header->axes[2] == 2);
    double nodes = 1;
    unsigned axes_seen = 0;
    for (uint32_t k = 0; k < 3 && sound; k++) {
        uint64_t length = header->shape[k];
        double width = header->max[k] - header->min[k];
        bool has_cells = length > (header->voxels ? 0 : 1) && length < LONGEST_AXIS;
        sound = k < header->dim ? has_cells && width > 0 && width < 1e300 : length == 1;
        nodes *= (double)length;
        axes_seen |= header->axes[k] < 3 ? 1U << header->axes[k] : 0;
    }
    return sound && axes_seen == 7 && nodes < 1e15;
}

static bool is_sound(const stored_header *header, size_t size)
{
    unsigned known_outputs = header->version == 1 ? API_REGION + 1 : API_FIELD_COUNT;
    if (header->version == 0 || header->voxels > 1 || !grid_is_sound(header) ||
        header->outputs >= 1U << known_outputs || header->summary_size < 2 ||
        header->summary_size > size || header->interface_count > CFM_MAX_INTERFACES)
        return false;
    size_t expected = head_size(header);
    for (int array = 0; array < API_ARRAY_COUNT; array++) {
        if (row_count(header, array) > size)
            return false;
        expected += array_size(header, array);
    }
    return size == expected;
}

bool api_result_open(const void *data, size_t size, api_result *result, api_fault *fault)
{
    stored_header header = {0};
    if (size >= header_size(1))
        memcpy(&header, data, header_size(1));
    bool ours = memcmp(header.magic, MAGIC, sizeof header.magic) == 0;
    if (ours && header.version > VERSION)
        return api_fail(fault, 500, NULL,
                        "the result was stored by a later release, in format %u: upgrade this one",
                        header.version);
    if (ours && size >= header_size(header.version))
        memcpy(&header, data, header_size(header.version));
    if (!ours || !is_sound(&header, size))
        return api_fail(fault, 500, NULL, "the stored result is damaged: submit the job again");
    *result = view_of(&header, data);
    const unsigned char *at = (const unsigned char *)data + head_size(&header);
    for (int array = 0; array < API_ARRAY_COUNT; array++) {
        result->arrays[array] = result->rows[array] ? at : NULL;
        at += array_size(&header, array);
    }
    return true;
}
