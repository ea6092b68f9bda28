/* NumPy's .npy files, versions 1 to 3. */
#ifndef CFM_API_READ_NPY_H
#define CFM_API_READ_NPY_H

#include "api/read/array.h"

typedef struct {
    api_array array; /* without values until it is loaded */
    char kind;       /* f, i, u or b */
    size_t item_size;
    bool big_endian;
    size_t offset, size; /* where the data starts and ends */
} api_npy;

/* Reads the header alone, from the start of `size` bytes. The fault is a 422 with no pointer,
 * whose detail reads on from the file's name. */
bool api_npy_read_header(const void *data, size_t size, api_npy *npy, api_fault *fault);

/* Gives npy->array its values, in the file's order. Aligned little-endian doubles are borrowed
 * from `file`, which must hold npy->size bytes. False when memory runs out. */
bool api_npy_load(api_npy *npy, const api_body *file);

#endif
