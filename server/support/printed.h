/* Text that is built by printing to a stream. */
#ifndef CFM_SERVER_PRINTED_H
#define CFM_SERVER_PRINTED_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    FILE *stream;
    char *data;
    size_t size;
} printed_text;

static inline bool printed_open(printed_text *self)
{
    *self = (printed_text){0};
    self->stream = open_memstream(&self->data, &self->size);
    return self->stream != NULL;
}

/* The text, to be freed, or NULL if memory ran out at any point. */
static inline char *printed_close(printed_text *self)
{
    if (!self->stream)
        return NULL;
    bool is_whole = !ferror(self->stream);
    if (fclose(self->stream) == 0 && is_whole)
        return self->data;
    free(self->data);
    return NULL;
}

#endif
