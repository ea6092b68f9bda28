#include "api/read/files/source.h"

#include "api/read/encoding.h"
#include "api/read/files/formats.h"
#include "api/text/text.h"

#include <stdlib.h>
#include <strings.h>

enum { LONGEST_EXTENSION = 4, SHORT_SIGNATURE = 4 };

#define SIGNATURE(text) text, sizeof(text) - 1
#define AS_NPY "save the array with numpy.save"
#define AS_STL "export it as STL"
#define AS_PQR "make a PQR file of it, with charges and radii, as PDB2PQR does"
#define UNPACK "unpack it first"

/* A kind of file, told by its first bytes or else by its extension. */
typedef struct {
    const char *signature;
    size_t length;
    const char *extensions; /* each between spaces */
    const api_file_format *format;
    const char *name, *cure; /* for one that is not read */
} file_kind;

static const file_kind kinds[] = {
    {SIGNATURE("\x93NUMPY"), " npy ", .format = &api_npy_format},
    {SIGNATURE("PK\x03\x04"), " npz ", .format = &api_npz_format},
    {SIGNATURE("\x89PNG"), " png ", .format = &api_png_format},
    {SIGNATURE("II*\0"), " tif tiff ", .format = &api_tiff_format},
    {SIGNATURE("MM\0*"), "", .format = &api_tiff_format},
    {SIGNATURE("II+\0"), "", .format = &api_tiff_format},
    {SIGNATURE("MM\0+"), "", .format = &api_tiff_format},
    {NULL, 0, " stl ", .format = &api_stl_format},
    {NULL, 0, " pqr ", .format = &api_pqr_format},
    {NULL, 0, " csv tsv ", .format = &api_table_format},
    {NULL, 0, " raw bin ", .format = &api_raw_format},
    {SIGNATURE("\x80\x02"), "", NULL, "a pickle, which is never loaded", AS_NPY},
    {SIGNATURE("\x80\x03"), "", NULL, "a pickle, which is never loaded", AS_NPY},
    {SIGNATURE("\x80\x04"), "", NULL, "a pickle, which is never loaded", AS_NPY},
    {SIGNATURE("\x80\x05"), "", NULL, "a pickle, which is never loaded", AS_NPY},
    {SIGNATURE("MATLAB 5.0 MAT"), " mat ", NULL, "a MATLAB file",
     "write it with writematrix or fwrite"},
    {SIGNATURE("\x89HDF"), "", NULL, "an HDF5 file", AS_NPY},
    {SIGNATURE("\x1F\x8B\x08"), "", NULL, "compressed with gzip", UNPACK},
    {SIGNATURE("\xFD"
               "7zXZ"),
     "", NULL, "compressed with xz", UNPACK},
    {SIGNATURE("\x28\xB5\x2F\xFD"), "", NULL, "compressed with zstd", UNPACK},
    {SIGNATURE("\xFF\xD8\xFF"), "", NULL, "a JPEG image, which blurs labels", "save it as PNG"},
    {SIGNATURE("\xD0\xCF\x11\xE0"), " xls ", NULL, "a workbook", "save its sheet as CSV"},
    {SIGNATURE("version https://git-lfs"), "", NULL, "a Git LFS pointer", "run git lfs pull"},
    {SIGNATURE("ISO-10303"), " step stp iges igs ", NULL, "a CAD model", AS_STL},
    {NULL, 0, " obj ply off ", NULL, "a mesh of another format", AS_STL},
    {NULL, 0, " pdb ent cif ", NULL, "a structure with no charges", AS_PQR},
};

enum { KIND_COUNT = sizeof kinds / sizeof *kinds };

static const file_kind *kind_by_signature(const api_body *file)
{
    for (const file_kind *kind = kinds; kind < kinds + KIND_COUNT; kind++)
        if (kind->signature && file->size >= kind->length &&
            memcmp(file->data, kind->signature, kind->length) == 0)
            return kind;
    return NULL;
}

static const file_kind *kind_by_extension(const char *name)
{
    /* The command unpacks a .gz file, which keeps its name. */
    size_t length = strlen(name);
    length -= length > 3 && strcasecmp(name + length - 3, ".gz") == 0 ? 3 : 0;
    const char *dot = memrchr(name, '.', length);
    size_t letters = dot ? length - (size_t)(dot + 1 - name) : 0;
    char word[LONGEST_EXTENSION + 3] = "";
    if (letters == 0 || letters > LONGEST_EXTENSION || memchr(dot, ' ', letters + 1))
        return NULL;
    api_append(word, sizeof word, " %.*s ", (int)letters, dot + 1);
    for (const file_kind *kind = kinds; kind < kinds + KIND_COUNT; kind++)
        if (strcasestr(kind->extensions, word))
            return kind;
    return NULL;
}

bool api_names_a_file(const char *text)
{
    const char *dot = strrchr(text, '.');
    return kind_by_extension(text) ||
           (dot && (!strcasecmp(dot, ".txt") || !strcasecmp(dot, ".dat")));
}

static const api_file_format *format_by_contents(const api_body *file)
{
    if (api_looks_like_stl(file))
        return &api_stl_format;
    return api_looks_like_pqr(file) ? &api_pqr_format : NULL;
}

const char *api_describe_file(const api_body *file)
{
    const file_kind *kind = kind_by_signature(file);
    const api_file_format *format = kind ? kind->format : format_by_contents(file);
    if (format)
        return format->name;
    return kind ? kind->name : NULL;
}

static bool choose_format(api_source *source, api_fault *fault)
{
    const file_kind *kind = kind_by_signature(&source->file);
    /* Raw numbers may start with any bytes, but hardly with a long signature. */
    if (source->request.dtype && !(kind && kind->format && kind->length > SHORT_SIGNATURE)) {
        source->format = &api_raw_format;
        return true;
    }
    kind = kind ? kind : kind_by_extension(source->request.name);
    if (kind && !kind->format)
        return api_refuse_file(fault, "is %s: %s", kind->name, kind->cure);
    source->format = kind ? kind->format : format_by_contents(&source->file);
    source->format = source->format ? source->format : &api_table_format;
    return true;
}

bool api_source_open(const api_body *file, const api_file_request *request, api_source *source,
                     api_fault *fault)
{
    *source = (api_source){.request = *request, .file = *file};
    if (file->size == 0)
        return api_refuse_file(fault, "is empty: save it again");
    if (!choose_format(source, fault))
        return false;
    if (request->dtype && source->format != &api_raw_format)
        return api_refuse_file(fault, "is %s, which says its own type: remove \"dtype\"",
                               source->format->name);
    if (request->member && source->format != &api_npz_format)
        return api_refuse_file(fault, "is %s, not a .npz archive: remove \"name\"",
                               source->format->name);
    bool ok = source->format->open(source, fault);
    source->array.is_mask = source->type.kind == 'b' || source->type.kind == 'u';
    return ok;
}

void api_source_close(api_source *source)
{
    free(source->array.owned);
    free(source->text);
    free(source->layout);
    *source = (api_source){0};
}

bool api_check_expansion(const api_body *file, double bytes, api_fault *fault)
{
    return bytes <= API_MAX_EXPANSION * (double)file->size ||
           api_refuse_file(fault,
                           "would expand from %zu bytes to %.0f, and the limit is %d times its "
                           "size: it is damaged or cut short, so save it again",
                           file->size, bytes, API_MAX_EXPANSION);
}

void api_source_set_rows(api_source *source, size_t rows, size_t columns)
{
    source->array = (api_array){.rank = 2, .dims = {rows, columns}, .count = rows * columns};
}

void api_source_set_image(api_source *source, size_t width, size_t height, size_t pages)
{
    source->array = (api_array){pages > 1 ? 3 : 2,
                                {width, height, pages},
                                width * height * pages,
                                .fortran_order = true,
                                .is_image = true};
}

bool api_source_decode(api_source *source, api_fault *fault)
{
    api_body file = source->file;
    return api_decode_text(&file, &source->file, &source->text, fault);
}

bool api_read_plain_items(const api_source *source, api_sink *sink, api_fault *fault)
{
    (void)fault;
    size_t size = source->type.size;
    size_t step = API_DROP_INTERVAL / size;
    for (size_t first = sink->first; first < sink->end; first += step) {
        size_t count = sink->end - first < step ? sink->end - first : step;
        const char *items = (const char *)source->file.data + first * size;
        api_sink_put(sink, source->type, items, first, count);
        api_body_drop(&source->file, items, items + count * size);
    }
    return true;
}

typedef struct {
    api_sink sink;
    double *values;
} array_sink;

static void copy_values(api_sink *sink, size_t first, const double *values, size_t count)
{
    memcpy(((array_sink *)sink)->values + first, values, count * sizeof *values);
}

bool api_source_load(api_source *source, api_fault *fault)
{
    api_array *array = &source->array;
    if (!array->values && source->format->read == api_read_plain_items &&
        api_is_double(source->type) && (uintptr_t)source->file.data % _Alignof(double) == 0)
        array->values = source->file.data;
    if (array->values)
        return true;
    array->values = array->owned = api_allocate_array(array->count * sizeof(double));
    array_sink all = {{0, array->count, copy_values}, array->owned};
    return array->owned ? api_source_read(source, &all.sink, fault) : api_fail_memory(fault);
}
