#include "api/read/array.h"

#include "api/text/text.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20 };

api_shape_text api_format_shape(int rank, const size_t *dims)
{
    api_shape_text shape = {"["};
    for (int k = 0; k < rank; k++)
        api_append(shape.text, sizeof shape.text, "%s%zu", k ? ", " : "", dims[k]);
    api_append(shape.text, sizeof shape.text, "]");
    return shape;
}

void *api_allocate_array(size_t bytes)
{
    if (bytes < (size_t)2 * HUGE_PAGE)
        return malloc(bytes + 1);
    bytes = (bytes / HUGE_PAGE + 1) * HUGE_PAGE;
    void *memory = aligned_alloc(HUGE_PAGE, bytes);
    if (memory)
        (void)madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
}

void api_body_drop(const api_body *body, const void *from, const void *to)
{
    if (!body->mapped)
        return;
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t size = (size_t)((const char *)to - (const char *)from);
    size_t skip = (page - (uintptr_t)from % page) % page;
    if (size >= skip + page)
        (void)madvise((char *)from + skip, (size - skip) / page * page, MADV_DONTNEED);
}
