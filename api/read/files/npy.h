/* The header of NumPy's .npy files, versions 1 to 3. */
#ifndef CFM_API_READ_FILES_NPY_H
#define CFM_API_READ_FILES_NPY_H

#include "api/read/files/source.h"

enum { API_LONGEST_NPY_HEADER = 1 << 16 };

typedef struct {
    api_array array; /* without values */
    api_item_type type;
    size_t offset, size; /* where the data starts and ends */
} api_npy;

/* Reads it from the start of `size` bytes. The faults are those of a source. */
bool api_npy_read_header(const void *data, size_t size, api_npy *npy, api_fault *fault);

/* Refuses a file whose size is not what its header calls for. */
bool api_npy_check_size(const api_npy *npy, size_t size, api_fault *fault);

#endif
