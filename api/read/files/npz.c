/* NumPy's .npz files: zip archives of .npy files, stored or deflated. */
#include "api/read/files/formats.h"
#include "api/read/files/npy.h"
#include "api/read/files/unpack.h"
#include "api/text/text.h"

#include <stdlib.h>

enum { MAX_MEMBERS = 1024, LISTED_MEMBERS = 8 };

/* The fixed parts of zip's records, and its methods. */
enum {
    END_BYTES = 22,
    LOCATOR_BYTES = 20,
    WIDE_END_BYTES = 56,
    ENTRY_BYTES = 46,
    LOCAL_BYTES = 30
};
enum { STORED = 0, DEFLATED = 8 };

typedef struct {
    const char *name;
    int name_length; /* without ".npy" */
    bool is_array, encrypted;
    uint64_t method, checksum, size, packed_size, position;
} member;

static uint64_t number_at(const char *record, size_t offset, size_t size)
{
    return api_load_bytes(record + offset, size, false);
}

/* NULL unless a record with this signature lies whole at `position`. */
static const char *record_at(const api_body *file, uint64_t position, const char *signature,
                             size_t size)
{
    if (position > file->size || size > file->size - position)
        return NULL;
    const char *record = (const char *)file->data + position;
    return memcmp(record, signature, 4) == 0 ? record : NULL;
}

static bool refuse_damaged(api_fault *fault)
{
    return api_refuse_file(fault, "is damaged or cut short, or is not a .npz archive: save it "
                                  "again with numpy.savez");
}

/* The archive ends with a record that may have a comment after it, and Zip64's before it. */
static bool find_directory(const api_body *file, uint64_t *position, uint64_t *count)
{
    for (size_t back = END_BYTES; back <= file->size && back <= END_BYTES + UINT16_MAX; back++) {
        const char *end = record_at(file, file->size - back, "PK\5\6", END_BYTES);
        if (!end)
            continue;
        const char *locator =
            record_at(file, file->size - back - LOCATOR_BYTES, "PK\6\7", LOCATOR_BYTES);
        const char *wide =
            locator ? record_at(file, number_at(locator, 8, 8), "PK\6\6", WIDE_END_BYTES) : NULL;
        *count = wide ? number_at(wide, 32, 8) : number_at(end, 10, 2);
        *position = wide ? number_at(wide, 48, 8) : number_at(end, 16, 4);
        return true;
    }
    return false;
}

/* Numbers too large for their 32 bits stand, in order, in the extra field number 1. */
static void widen(const char *extra, size_t size, member *entry)
{
    uint64_t *const numbers[] = {&entry->size, &entry->packed_size, &entry->position};
    size_t at = 0;
    while (at + 4 <= size && number_at(extra, at, 2) != 1)
        at += 4 + number_at(extra, at + 2, 2);
    at += 4;
    for (size_t i = 0; i < 3 && at + 8 <= size; i++)
        if (*numbers[i] == UINT32_MAX) {
            *numbers[i] = number_at(extra, at, 8);
            at += 8;
        }
}

static bool take_entry(const api_body *file, uint64_t *position, member *entry)
{
    const char *record = record_at(file, *position, "PK\1\2", ENTRY_BYTES);
    if (!record)
        return false;
    size_t name_length = number_at(record, 28, 2);
    size_t extra_length = number_at(record, 30, 2);
    *position += ENTRY_BYTES + name_length + extra_length + number_at(record, 32, 2);
    if (*position > file->size)
        return false;
    const char *name = record + ENTRY_BYTES;
    *entry = (member){name,
                      (int)name_length - 4,
                      .is_array = name_length > 4 && memcmp(name + name_length - 4, ".npy", 4) == 0,
                      .encrypted = number_at(record, 8, 2) & 1,
                      .method = number_at(record, 10, 2),
                      .checksum = number_at(record, 16, 4),
                      .packed_size = number_at(record, 20, 4),
                      .size = number_at(record, 24, 4),
                      .position = number_at(record, 42, 4)};
    widen(name + name_length, extra_length, entry);
    return true;
}

static bool is_named(const member *entry, const char *name)
{
    size_t length = strlen(name);
    return (length == (size_t)entry->name_length || length == (size_t)entry->name_length + 4) &&
           memcmp(entry->name, name, length) == 0;
}

static bool find_member(const api_source *source, member *found, api_fault *fault)
{
    const char *wanted = source->request.member;
    uint64_t position = 0;
    uint64_t count = 0;
    if (!find_directory(&source->file, &position, &count))
        return refuse_damaged(fault);
    if (count > MAX_MEMBERS)
        return api_refuse_file(fault, "holds more than %d files: save the array alone",
                               MAX_MEMBERS);
    char names[400] = "";
    size_t arrays = 0;
    for (member entry; count-- > 0;) {
        if (!take_entry(&source->file, &position, &entry))
            return refuse_damaged(fault);
        if (!entry.is_array)
            continue;
        *found = entry;
        if (wanted && is_named(&entry, wanted))
            return true;
        if (arrays++ < LISTED_MEMBERS)
            api_append(names, sizeof names, "%s\"%.*s\"", *names ? ", " : "",
                       entry.name_length < 40 ? entry.name_length : 40, entry.name);
    }
    if (arrays == 0)
        return api_refuse_file(fault, "is a zip archive with no .npy file in it: unpack it, or if "
                                      "it is a workbook, save its sheet as CSV");
    return (arrays == 1 && !wanted) ||
           api_refuse_file(fault, "holds %s%s: give one of these as \"name\"", names,
                           arrays > LISTED_MEMBERS ? " and more" : "");
}

/* What reading a deflated member needs. */
typedef struct {
    size_t header_size;
    uint64_t checksum;
} packed_layout;

static bool open_deflated(api_source *source, const member *entry, api_fault *fault)
{
    char header[API_LONGEST_NPY_HEADER];
    api_inflater inflater;
    api_inflater_start(&inflater, source->file.data, source->file.size, API_BARE_DEFLATE);
    size_t size = api_inflate(&inflater, header, sizeof header);
    api_inflater_end(&inflater);
    api_npy npy;
    if (!api_npy_read_header(header, size, &npy, fault) ||
        !api_npy_check_size(&npy, entry->size, fault) ||
        !api_check_expansion(&source->file, (double)npy.size, fault))
        return false;
    packed_layout *layout = source->layout = malloc(sizeof *layout);
    if (!layout)
        return api_fail_memory(fault);
    *layout = (packed_layout){npy.offset, entry->checksum};
    source->array = npy.array;
    source->type = npy.type;
    return true;
}

static bool open_npz(api_source *source, api_fault *fault)
{
    api_body *file = &source->file;
    member entry;
    if (!find_member(source, &entry, fault))
        return false;
    const char *local = record_at(file, entry.position, "PK\3\4", LOCAL_BYTES);
    if (!local)
        return refuse_damaged(fault);
    size_t start = entry.position + LOCAL_BYTES + number_at(local, 26, 2) + number_at(local, 28, 2);
    if (start > file->size || entry.packed_size > file->size - start)
        return refuse_damaged(fault);
    if (entry.encrypted || (entry.method != STORED && entry.method != DEFLATED))
        return api_refuse_file(fault, "is encrypted, or packed otherwise than by deflate: save it "
                                      "again with numpy.savez_compressed");
    file->data = (const char *)file->data + start;
    file->size = entry.packed_size;
    if (entry.method == DEFLATED)
        return open_deflated(source, &entry, fault);
    source->format = &api_npy_format;
    return api_npy_format.open(source, fault);
}

static bool read_deflated(const api_source *source, api_sink *sink, api_fault *fault)
{
    const packed_layout *layout = source->layout;
    unsigned char piece[API_LONGEST_NPY_HEADER];
    api_inflater inflater;
    api_inflater_start(&inflater, source->file.data, source->file.size, API_BARE_DEFLATE);
    bool ok = api_inflate(&inflater, piece, layout->header_size) == layout->header_size;
    uLong checksum = crc32(0, piece, (uInt)layout->header_size);
    size_t step = sizeof piece / source->type.size;
    for (size_t first = 0; ok && first < source->array.count; first += step) {
        size_t count = source->array.count - first < step ? source->array.count - first : step;
        size_t size = count * source->type.size;
        ok = api_inflate(&inflater, piece, size) == size;
        if (ok) {
            checksum = crc32(checksum, piece, (uInt)size);
            api_sink_put(sink, source->type, piece, first, count);
        }
    }
    api_inflater_end(&inflater);
    return (ok && checksum == layout->checksum) || refuse_damaged(fault);
}

const api_file_format api_npz_format = {"a .npz archive", API_NUMBERS, open_npz, read_deflated};
