/* Files that api/embed.sh has built into a program. */
#ifndef CFM_API_EMBEDDED_H
#define CFM_API_EMBEDDED_H

#include <stddef.h>
#include <string.h>

/* A table of these ends with a NULL name. */
typedef struct {
    const char *name; /* without its folder */
    const char *data; /* followed by a zero byte that `size` does not count */
    size_t size;
} embedded_file;

static inline const embedded_file *embedded_find(const embedded_file *table, const char *name)
{
    for (; table->name; table++)
        if (strcmp(table->name, name) == 0)
            return table;
    return NULL;
}

#endif
