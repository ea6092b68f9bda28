/* A job as the body of a request: its JSON alone, or a form with the files that it names. The same
 * files always give the same bytes, so that a server can recognise a repeat. */
#ifndef CFM_CLI_UPLOAD_H
#define CFM_CLI_UPLOAD_H

#include "api/text/text.h"
#include "client/cli/input.h"

typedef struct {
    const cli_file *files;
    char boundary[48]; /* "" for JSON alone */
    char content_type[96];
    size_t size;
    /* The next bytes are the rest of `head`, then the rest of `file`. */
    const cli_file *file;
    char head[1024];
    size_t head_size, done, position;
} cli_upload;

bool cli_upload_start(cli_upload *upload, const cli_input *input, api_fault *fault);
void cli_upload_rewind(cli_upload *upload);

/* 0 means the end. */
size_t cli_upload_read(cli_upload *upload, char *buffer, size_t capacity);

#endif
