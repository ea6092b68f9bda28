/* A .npy file is refused with a reason, or every one of its values can be read. */
#include "api/read/npy.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    api_npy npy;
    api_fault fault = {0};
    if (!api_npy_read_header(data, size, &npy, &fault)) {
        require(fault.status == 422 && *fault.detail);
        return 0;
    }
    size_t count = 1;
    for (int k = 0; k < npy.array.rank; k++)
        count *= npy.array.dims[k];
    require(count == npy.array.count && npy.offset <= size && npy.offset <= npy.size);
    if (npy.size > size)
        return 0;
    require(api_npy_load(&npy, &(api_body){.data = data, .size = size}));
    for (size_t i = 0; i < count; i++) {
        volatile double value = npy.array.values[i];
        require(npy.kind == 'f' || value == floor(value));
    }
    free(npy.array.owned);
    return 0;
}
