/* The jobs of api/examples, built in. */
#include "api/embedded.h"
#include "api/text/text.h"
#include "client/cli/report.h"

extern const embedded_file cli_examples[];

static void list_examples(void)
{
    for (const embedded_file *file = cli_examples; file->name; file++) {
        json_t *job = json_loadb(file->data, file->size, 0, NULL);
        printf("%-20.*s %s\n", (int)strcspn(file->name, "."), file->name,
               cli_member(job, "description").text);
        json_decref(job);
    }
}

bool cli_example(const cli_options *options, cli_outcome *outcome)
{
    if (options->list) {
        list_examples();
        return true;
    }
    const char *name = options->operand ? options->operand : "ring";
    char file_name[80] = "";
    api_append(file_name, sizeof file_name, "%s%s", name, strchr(name, '.') ? "" : ".json");
    const embedded_file *file = embedded_find(cli_examples, file_name);
    if (!file)
        return cli_misuse(outcome, "there is no example \"%.60s\": see cfm example --list", name);
    fwrite(file->data, 1, file->size, stdout);
    return true;
}
