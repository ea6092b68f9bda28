/* The files that are built into the daemon: the viewer, the examples and the specification. */
#include "server/http/request.h"

#include "api/embedded.h"

/* Made by server/build.mk. */
extern const embedded_file viewer_files[], example_files[], specification_files[];

static const char *content_type_of(const char *name)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".json", "application/json"},
                                           {".svg", "image/svg+xml"}};
    const char *extension = strrchr(name, '.');
    for (size_t i = 0; extension && i < sizeof types / sizeof *types; i++)
        if (strcmp(extension, types[i][0]) == 0)
            return types[i][1];
    return "application/octet-stream";
}

static bool reply_file(request *self, const embedded_file *table, const char *name)
{
    const embedded_file *file = embedded_find(table, name);
    if (!file)
        return fail_with(&self->fault, 404, "not_found",
                         "there is no such file: the viewer is at /, and /examples lists examples");
    return reply_with(
        self, MHD_HTTP_OK, content_type_of(name),
        MHD_create_response_from_buffer(file->size, (void *)file->data, MHD_RESPMEM_PERSISTENT));
}

bool handle_viewer(request *self)
{
    return reply_file(self, viewer_files, self->segment[0] ? self->segment : "index.html");
}

bool handle_specification(request *self)
{
    return reply_file(self, specification_files, "openapi.json");
}

bool handle_example(request *self)
{
    return reply_file(self, example_files, self->segment);
}

bool handle_example_list(request *self)
{
    json_t *names = json_array();
    for (const embedded_file *file = example_files; file->name; file++)
        json_array_append_new(names,
                              json_stringn(file->name, strlen(file->name) - strlen(".json")));
    return reply_json(self, MHD_HTTP_OK, names);
}
