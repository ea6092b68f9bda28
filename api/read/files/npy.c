#include "api/read/files/npy.h"

#include "api/read/files/formats.h"
#include "api/read/scanner.h"
#include "api/text/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define MAGIC "\x93NUMPY"
#define SAVE_AGAIN "save one array of real numbers with numpy.save"

/* ---- The header: a Python dictionary with descr, fortran_order and shape ---- */

static bool take_string(api_scanner *scanner, char *out, size_t size)
{
    char quote = api_peek(scanner);
    if (quote != '\'' && quote != '"')
        return false;
    const char *start = scanner->at + 1;
    const char *close = memchr(start, quote, (size_t)(scanner->end - start));
    if (!close || (size_t)(close - start) >= size)
        return false;
    memcpy(out, start, (size_t)(close - start));
    out[close - start] = 0;
    scanner->at = close + 1;
    return true;
}

static bool take_literal(api_scanner *scanner, const char *word)
{
    size_t length = strlen(word);
    bool found = api_peek(scanner) && (size_t)(scanner->end - scanner->at) >= length &&
                 memcmp(scanner->at, word, length) == 0;
    scanner->at += found ? length : 0;
    return found;
}

static bool take_shape(api_scanner *scanner, api_array *array)
{
    if (!api_take(scanner, '('))
        return false;
    array->rank = 0;
    array->count = 1;
    while (isdigit((unsigned char)api_peek(scanner)) && array->rank < API_MAX_RANK) {
        size_t length = 0;
        for (; scanner->at < scanner->end && isdigit((unsigned char)*scanner->at); scanner->at++) {
            if (length > SIZE_MAX / 100)
                return false;
            length = length * 10 + (size_t)(*scanner->at - '0');
        }
        array->dims[array->rank++] = length;
        if (__builtin_mul_overflow(array->count, length, &array->count))
            return false;
        (void)api_take(scanner, 'L'); /* from Python 2 */
        if (!api_take(scanner, ','))
            break;
    }
    return api_take(scanner, ')') && array->count < SIZE_MAX / 16;
}

/* Sets `type` to "[" for a structured array, whose description is a list. */
static bool take_dictionary(api_scanner *scanner, api_array *array, char *type, size_t type_size)
{
    bool has_order = false;
    bool has_shape = false;
    char key[16];
    bool ok = api_take(scanner, '{');
    while (ok && take_string(scanner, key, sizeof key)) {
        ok = api_take(scanner, ':');
        if (ok && strcmp(key, "descr") == 0) {
            if (api_peek(scanner) == '[') {
                memcpy(type, "[", 2);
                return true;
            }
            ok = take_string(scanner, type, type_size);
        } else if (ok && strcmp(key, "fortran_order") == 0) {
            array->fortran_order = take_literal(scanner, "True");
            ok = has_order = array->fortran_order || take_literal(scanner, "False");
        } else {
            ok = has_shape = ok && strcmp(key, "shape") == 0 && take_shape(scanner, array);
        }
        (void)api_take(scanner, ',');
    }
    return ok && api_take(scanner, '}') && has_order && has_shape && *type;
}

/* A code such as "<f8". */
static bool parse_type(const char *name, api_item_type *type)
{
    static const char known[] = "f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1";
    const char *code = name + (*name && strchr("<>|=", *name));
    if (strlen(code) != 2 || !isalpha((unsigned char)*code) || !strstr(known, code))
        return false;
    *type = (api_item_type){code[0], (size_t)(code[1] - '0'), *name == '>'};
    return true;
}

static bool read_type(const char *name, api_item_type *type, api_fault *fault)
{
    const char *code = name + (strchr("<>|=", *name) != NULL);
    if (*code == 'O')
        return api_refuse_file(fault,
                               "holds pickled Python objects, which are never loaded: " SAVE_AGAIN);
    if (*code == '[')
        return api_refuse_file(fault, "is a structured array: save one of its columns");
    if (*code == 'c')
        return api_refuse_file(
            fault, "holds complex numbers: solve for the real and imaginary parts apart");
    return parse_type(name, type) ||
           api_refuse_file(fault, "has the data type '%s': convert it with .astype('float64')",
                           name);
}

static bool refuse_other_file(const char *data, size_t size, api_fault *fault)
{
    if (memmem(data, size < 10 ? size : 10, "NUMPY", 5))
        return api_refuse_file(fault,
                               "is cut short, or was handled as text: send it again as binary");
    return api_refuse_file(fault,
                           "is not a .npy file: " SAVE_AGAIN " (with curl, write -F name=@path)");
}

bool api_npy_read_header(const void *data, size_t size, api_npy *npy, api_fault *fault)
{
    const char *bytes = data;
    *npy = (api_npy){0};
    if (size < 12 || memcmp(bytes, MAGIC, 6) != 0)
        return refuse_other_file(bytes, size, fault);
    if (bytes[6] < 1 || bytes[6] > 3)
        return api_refuse_file(fault, "is of .npy version %d: save it as version 1, 2 or 3",
                               (unsigned char)bytes[6]);
    size_t start = bytes[6] == 1 ? 10 : 12;
    uint32_t length = 0;
    memcpy(&length, bytes + 8, start - 8);
    npy->offset = start + length;
    if (npy->offset > API_LONGEST_NPY_HEADER || npy->offset > size)
        return api_refuse_file(fault, "ends within its header: send the whole file");
    api_scanner scanner = {.at = bytes + start, .end = bytes + npy->offset};
    char type[24] = "";
    if (!take_dictionary(&scanner, &npy->array, type, sizeof type))
        return api_refuse_file(fault, "has a damaged header: " SAVE_AGAIN);
    if (!read_type(type, &npy->type, fault))
        return false;
    npy->size = npy->offset + npy->array.count * npy->type.size;
    return true;
}

bool api_npy_check_size(const api_npy *npy, size_t size, api_fault *fault)
{
    return npy->size == size ||
           api_refuse_file(fault,
                           "has %zu bytes, but its header calls for %zu: send the whole of one "
                           "array, as binary",
                           size, npy->size);
}

/* ---- The formats ---- */

static bool open_npy(api_source *source, api_fault *fault)
{
    api_npy npy;
    if (!api_npy_read_header(source->file.data, source->file.size, &npy, fault) ||
        !api_npy_check_size(&npy, source->file.size, fault))
        return false;
    source->array = npy.array;
    source->type = npy.type;
    source->file.data = (const char *)source->file.data + npy.offset;
    source->file.size -= npy.offset;
    return true;
}

/* NumPy's codes, and its names such as "uint8". */
static bool parse_dtype(const char *dtype, api_item_type *type)
{
    static const char *const names[] = {
        "bool",    "int8",    "int16",   "int32", "int64",  "uint8",  "uint16", "uint32", "uint64",
        "float16", "float32", "float64", "float", "double", "single", "?",      NULL};
    static const char *const codes[] = {"b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4",
                                        "u8", "f2", "f4", "f8", "f8", "f8", "f4", "b1"};
    int index = api_word_index(names, dtype);
    return parse_type(index < 0 ? dtype : codes[index], type);
}

static bool open_raw(api_source *source, api_fault *fault)
{
    const char *dtype = source->request.dtype;
    if (!dtype)
        return api_refuse_file(fault, "has no header: give its \"dtype\", such as \"uint8\" or "
                                      "\"<f8\", and its \"shape\" unless that is the grid's");
    if (!parse_dtype(dtype, &source->type))
        return api_refuse_file(fault,
                               "has the unknown dtype \"%.30s\": use one of NumPy's for real "
                               "numbers, such as \"uint8\", \"float32\" or \">i2\"",
                               dtype);
    size_t count = source->file.size / source->type.size;
    source->array = (api_array){.rank = 1, .dims = {count}, .count = count};
    return count * source->type.size == source->file.size ||
           api_refuse_file(fault,
                           "has %zu bytes, which is no whole number of \"%s\": check the dtype, "
                           "and remove any header",
                           source->file.size, dtype);
}

const api_file_format api_npy_format = {"a .npy file", API_NUMBERS, open_npy, api_read_plain_items};
const api_file_format api_raw_format = {"raw", API_NUMBERS, open_raw, api_read_plain_items};
