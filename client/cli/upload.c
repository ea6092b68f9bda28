#include "client/cli/upload.h"

#include "api/read/form.h"

#include <string.h>

/* What comes before `file` at `position`, or the closing boundary if it is NULL. Spaces put the
 * file at a multiple of 8 bytes, where the server can use its doubles in place. */
static size_t write_head(cli_upload *upload, const cli_file *file, size_t position)
{
    char *head = upload->head;
    const size_t room = sizeof upload->head;
    *head = 0;
    if (!*upload->boundary)
        return 0;
    api_append(head, room, "%s--%s%s\r\n", position ? "\r\n" : "", upload->boundary,
               file ? "" : "--");
    if (!file)
        return strlen(head);
    api_append(head, room, "Content-Disposition: form-data; name=\"");
    for (const char *at = file->name; *at; at++)
        api_append(head, room, "%s%c", strchr("\"\\", *at) ? "\\" : "", *at);
    api_append(head, room, "\"\r\nContent-Type: application/octet-stream");
    api_append(head, room, "%*s\r\n\r\n", (int)(-(position + strlen(head) + 4) % 8), "");
    return strlen(head);
}

static void move_to(cli_upload *upload, const cli_file *file)
{
    upload->file = file;
    upload->head_size = write_head(upload, file, upload->position);
    upload->done = 0;
}

void cli_upload_rewind(cli_upload *upload)
{
    upload->position = 0;
    move_to(upload, upload->files);
}

static bool occurs(const cli_file *file, const char *text)
{
    while (file && !memmem(file->body.data, file->body.size, text, strlen(text)))
        file = file->next;
    return file != NULL;
}

static bool can_be_sent(const char *name)
{
    return strlen(name) <= API_LONGEST_NAME && !strpbrk(name, "\r\n") && !strstr(name, "%22") &&
           strcmp(name, "job") != 0;
}

bool cli_upload_start(cli_upload *upload, const cli_input *input, api_fault *fault)
{
    *upload = (cli_upload){.files = input->files, .content_type = "application/json"};
    for (const cli_file *file = input->files->next; file; file = file->next)
        if (!can_be_sent(file->name))
            return api_fail(fault, 422, NULL, "\"%.100s\" cannot name a part of a form: rename it",
                            file->name);
    if (input->files->next) {
        unsigned serial = 0;
        do
            snprintf(upload->boundary, sizeof upload->boundary, "cfm-form-boundary-%08x", serial++);
        while (occurs(input->files, upload->boundary));
        snprintf(upload->content_type, sizeof upload->content_type,
                 "multipart/form-data; boundary=%s", upload->boundary);
    }
    for (const cli_file *file = input->files; file; file = file->next)
        upload->size += write_head(upload, file, upload->size) + file->body.size;
    upload->size += write_head(upload, NULL, upload->size);
    cli_upload_rewind(upload);
    return true;
}

size_t cli_upload_read(cli_upload *upload, char *buffer, size_t capacity)
{
    while (upload->file && upload->done == upload->head_size + upload->file->body.size)
        move_to(upload, upload->file->next);
    const char *from = NULL;
    size_t size = 0;
    if (upload->done < upload->head_size) {
        from = upload->head + upload->done;
        size = upload->head_size - upload->done;
    } else if (upload->file) {
        from = (const char *)upload->file->body.data + (upload->done - upload->head_size);
        size = upload->head_size + upload->file->body.size - upload->done;
    } else {
        return 0;
    }
    size = size < capacity ? size : capacity;
    memcpy(buffer, from, size);
    upload->done += size;
    upload->position += size;
    return size;
}
