/* A changed chunk would only fail its checksum, so those are put right first. */
#include "api/read/files/unpack.h"
#include "tests/fuzz/file.h"

/* A chunk is a length, a name, that many bytes, and the checksum of the last two. */
enum { SIGNATURE_BYTES = 8, FRAME_BYTES = 12 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *copy = malloc(size + !size);
    require(copy);
    memcpy(copy, data, size);
    for (size_t at = SIGNATURE_BYTES; at + FRAME_BYTES <= size;) {
        size_t length = api_load_bytes(copy + at, 4, true);
        if (length > size - at - FRAME_BYTES)
            break;
        uint32_t checksum = __builtin_bswap32((uint32_t)crc32(0, copy + at + 4, (uInt)length + 4));
        memcpy(copy + at + 8 + length, &checksum, sizeof checksum);
        at += FRAME_BYTES + length;
    }
    fuzz_file("a.png", copy, size);
    free(copy);
    return 0;
}
