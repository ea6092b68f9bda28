#include "api/read/npy.h"

#include "api/read/scanner.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { LONGEST_HEADER = 1 << 16, HUGE_PAGE = 2 << 20 };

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

static bool read_type(const char *type, api_npy *npy, api_fault *fault)
{
    static const char known[] = "f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1";
    const char *code = type + (strchr("<>|=", *type) != NULL);
    if (*code == 'O')
        return api_fail(fault, 422, NULL,
                        "holds pickled Python objects, which are never loaded: " SAVE_AGAIN);
    if (*code == '[')
        return api_fail(fault, 422, NULL, "is a structured array: save one of its columns");
    if (*code == 'c')
        return api_fail(fault, 422, NULL,
                        "holds complex numbers: solve for the real and imaginary parts apart");
    if (strlen(code) != 2 || !isalpha((unsigned char)*code) || !strstr(known, code))
        return api_fail(fault, 422, NULL,
                        "has the data type '%s': convert it with .astype('float64')", type);
    npy->kind = code[0];
    npy->item_size = (size_t)(code[1] - '0');
    npy->big_endian = *type == '>';
    return true;
}

static bool refuse_other_file(const char *data, size_t size, api_fault *fault)
{
    static const char *const others[][2] = {
        {"PK\x03\x04", "a .npz or zip archive"},
        {"\x80", "a pickle, which is never loaded"},
        {"MATLAB", "a MATLAB file"},
        {"\x89HDF", "an HDF5 file"},
        {"\x1F\x8B", "compressed with gzip"},
        {"version https://git-lfs", "a Git LFS pointer"},
    };
    if (size == 0)
        return api_fail(fault, 422, NULL, "is empty: " SAVE_AGAIN);
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        if (size >= strlen(others[i][0]) && !memcmp(data, others[i][0], strlen(others[i][0])))
            return api_fail(fault, 422, NULL, "is %s: " SAVE_AGAIN, others[i][1]);
    if (memmem(data, size < 10 ? size : 10, "NUMPY", 5))
        return api_fail(fault, 422, NULL,
                        "is cut short, or was handled as text: send it again as binary");
    return api_fail(fault, 422, NULL,
                    "is not a .npy file: " SAVE_AGAIN " (with curl, write -F name=@path)");
}

bool api_npy_read_header(const void *data, size_t size, api_npy *npy, api_fault *fault)
{
    const char *bytes = data;
    *npy = (api_npy){0};
    if (size < 12 || memcmp(bytes, MAGIC, 6) != 0)
        return refuse_other_file(bytes, size, fault);
    if (bytes[6] < 1 || bytes[6] > 3)
        return api_fail(fault, 422, NULL, "is of .npy version %d: save it as version 1, 2 or 3",
                        (unsigned char)bytes[6]);
    size_t start = bytes[6] == 1 ? 10 : 12;
    uint32_t length = 0;
    memcpy(&length, bytes + 8, start - 8);
    npy->offset = start + length;
    if (length > LONGEST_HEADER || npy->offset > size)
        return api_fail(fault, 422, NULL, "ends within its header: send the whole file");
    api_scanner scanner = {.at = bytes + start, .end = bytes + npy->offset};
    char type[24] = "";
    if (!take_dictionary(&scanner, &npy->array, type, sizeof type))
        return api_fail(fault, 422, NULL, "has a damaged header: " SAVE_AGAIN);
    if (!read_type(type, npy, fault))
        return false;
    npy->size = npy->offset + npy->array.count * npy->item_size;
    return true;
}

/* ---- The data ---- */

static double from_half(uint64_t bits)
{
    int exponent = (int)(bits >> 10) & 31;
    double fraction = (double)(bits & 1023);
    double size = exponent ? (1024 + fraction) * (double)(1U << exponent) : 2 * fraction;
    if (exponent == 31)
        size = fraction > 0 ? NAN : INFINITY;
    return (bits >> 15 ? -size : size) * 0x1p-25;
}

static inline double to_double(uint64_t bits, char kind, size_t size)
{
    size_t unused = 64 - 8 * size;
    if (kind == 'i')
        return (double)((int64_t)(bits << unused) >> unused);
    if (kind != 'f')
        return kind == 'b' ? bits != 0 : (double)bits;
    union {
        uint64_t bits;
        float single;
        double full;
    } number = {bits};
    if (size == 2)
        return from_half(bits);
    return size == 4 ? number.single : number.full;
}

/* Inlined for each size, so that an item is one load. */
static inline __attribute__((always_inline)) void
convert_items(const api_npy *npy, size_t size, const char *in, size_t count, double *out)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, in + i * size, size);
        if (npy->big_endian)
            bits = __builtin_bswap64(bits) >> (64 - 8 * size);
        out[i] = to_double(bits, npy->kind, size);
    }
}

static bool holds_host_doubles(const api_npy *npy)
{
    return npy->kind == 'f' && npy->item_size == 8 && !npy->big_endian;
}

static void convert(const api_npy *npy, const char *in, size_t count, double *out)
{
    if (holds_host_doubles(npy))
        memcpy(out, in, count * sizeof *out);
    else if (npy->item_size == 8)
        convert_items(npy, 8, in, count, out);
    else if (npy->item_size == 4)
        convert_items(npy, 4, in, count, out);
    else if (npy->item_size == 2)
        convert_items(npy, 2, in, count, out);
    else
        convert_items(npy, 1, in, count, out);
}

/* Faulting in small pages would cost more than the conversion. */
static double *allocate_values(size_t count)
{
    size_t bytes = (count + 1) * sizeof(double);
    if (bytes < (size_t)2 * HUGE_PAGE)
        return malloc(bytes);
    bytes = (bytes / HUGE_PAGE + 1) * HUGE_PAGE;
    double *values = aligned_alloc(HUGE_PAGE, bytes);
    if (values)
        (void)madvise(values, bytes, MADV_HUGEPAGE);
    return values;
}

bool api_npy_load(api_npy *npy, const api_body *file)
{
    api_array *array = &npy->array;
    const char *data = (const char *)file->data + npy->offset;
    if (holds_host_doubles(npy) && (uintptr_t)data % _Alignof(double) == 0) {
        array->values = (const double *)(const void *)data;
        return true;
    }
    array->values = array->owned = allocate_values(array->count);
    if (!array->owned)
        return false;
    size_t step = API_DROP_INTERVAL / npy->item_size;
    for (size_t first = 0; first < array->count; first += step) {
        size_t count = array->count - first < step ? array->count - first : step;
        const char *in = data + first * npy->item_size;
        convert(npy, in, count, array->owned + first);
        api_body_drop(file, in, in + count * npy->item_size);
    }
    return true;
}
