/* One table of flags drives both their parsing and their help. */
#include "api/text/text.h"
#include "client/cli/command.h"

#include <ctype.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_RETRIES = 6, DEFAULT_LIMIT = 20, FIRST_FLAG = 1000 };

typedef enum { SWITCH, TEXT, COUNT, SHAPE, SETTING, OUTPUT, VIEW } flag_kind;

typedef struct {
    const char *name, *value;
    char letter;
    flag_kind kind;
    size_t offset;
    long least, most;
    const char *help;
} flag;

#define AT(member) offsetof(cli_options, member)

static const flag flags[] = {
    {"output", "[FIELD=]FILE", 'o', OUTPUT,
     .help = "write a .npy, .csv, .json, .raw, .vti, .vtp, .dx or .png, or to -"},
    {"format", "FORMAT", 0, VIEW, .help = "the format, whatever the file's extension"},
    {"field", "FIELD", 0, VIEW, .help = "solution, gradient, flux, region, surface or probes"},
    {"slice", "AXIS[:NODE]", 0, VIEW, .help = "the plane of a 3-D picture (the middle of z)"},
    {"size", "PIXELS", 0, VIEW, .help = "a picture's longer side (640)"},
    {"range", "LOW,HIGH", 0, VIEW, .help = "the ends of a picture's colours (the field's)"},
    {"strict", "", 0, SWITCH, AT(strict), .help = "exit with 8 if the result has warnings"},
    {"levels", "N", 0, COUNT, AT(levels), 2, 12, "how many grids (4 in 2-D, 3 in 3-D)"},
    {"set", "NAME=VALUE", 0, SETTING, .help = "replace one of the job's parameters; repeatable"},
    {"shape", "NX,NY[,NZ]", 0, SHAPE, .help = "nodes to solve on, in place of the job's"},
    {"threads", "N", 0, COUNT, AT(threads), 1, 1024, "threads to solve with (every core)"},
    {"local", "", 0, SWITCH, AT(local), .help = "solve here even if CFM_SERVER is set"},
    {"server", "URL", 's', TEXT, AT(server), .help = "a cfmd, in place of CFM_SERVER"},
    {"cacert", "FILE", 0, TEXT, AT(cacert), .help = "certificates to trust for https"},
    {"retries", "N", 0, COUNT, AT(retries), 0, 100000, "if the server is away or busy (6)"},
    {"timeout", "SECONDS", 0, COUNT, AT(timeout), 1, 100000000, "how long the server may run it"},
    {"keep", "", 0, SWITCH, AT(keep), .help = "leave the job on the server afterwards"},
    {"key", "TEXT", 0, TEXT, AT(key), .help = "the same key and job always give the same id"},
    {"wait", "", 'w', SWITCH, AT(wait), .help = "wait until the job ends"},
    {"status", "STATUS", 0, TEXT, AT(status),
     .help = "only queued, running, succeeded, failed or cancelled"},
    {"limit", "N", 0, COUNT, AT(limit), 1, 1000000, "at most this many jobs (20)"},
    {"list", "", 'l', SWITCH, AT(list), .help = "name the examples"},
    {"json", "", 0, SWITCH, AT(json), .help = "print JSON, for programs"},
    {"quiet", "", 'q', SWITCH, AT(quiet), .help = "print no progress and no summary of a solve"},
};

enum { FLAG_COUNT = sizeof flags / sizeof *flags };

typedef struct {
    cli_options *options;
    cli_outcome *outcome;
    api_view view; /* what the flags say for every output */
    bool has_format, has_view;
} parser;

static bool takes(const cli_command *command, const flag *which)
{
    char word[32] = "";
    api_append(word, sizeof word, " %s ", which->name);
    return strstr(command->flags, word) != NULL;
}

void cli_print_flags(const cli_command *command)
{
    for (const flag *which = flags; which < flags + FLAG_COUNT; which++) {
        char usage[48] = "";
        api_append(usage, sizeof usage, which->letter ? "-%c, " : "    ", which->letter);
        api_append(usage, sizeof usage, "--%s %s", which->name, which->value);
        if (takes(command, which))
            printf("  %-26s %s\n", usage, which->help);
    }
}

static bool read_count(parser *p, const flag *which, const char *text, long *count)
{
    char *end = NULL;
    *count = strtol(text, &end, 10);
    return (end != text && !*end && *count >= which->least && *count <= which->most) ||
           cli_misuse(p->outcome, "--%s is \"%.40s\": give a whole number from %ld to %ld",
                      which->name, text, which->least, which->most);
}

static bool read_shape(parser *p, const char *text)
{
    const char *at = text;
    memset(p->options->shape, 0, sizeof p->options->shape);
    for (int k = 0; k < 3 && isdigit((unsigned char)*at); k++) {
        char *end = NULL;
        p->options->shape[k] = strtoul(at, &end, 10);
        if (p->options->shape[k] == 0 || (*end && *end != ',' && *end != 'x'))
            break;
        if (!*end && k > 0)
            return true;
        at = end + (*end != 0);
    }
    return cli_misuse(p->outcome, "--shape is \"%.40s\": give node counts such as 129,129", text);
}

static bool read_setting(parser *p, const char *text)
{
    cli_options *options = p->options;
    if (!strchr(text, '='))
        return cli_misuse(p->outcome, "--set is \"%.40s\": write NAME=VALUE, such as R=0.5", text);
    if (options->setting_count == API_MAX_SETTINGS)
        return cli_misuse(p->outcome, "give --set at most %d times", API_MAX_SETTINGS);
    options->settings[options->setting_count++] = (api_body){.data = text, .size = strlen(text)};
    return true;
}

static bool set_view(parser *p, api_view *view, const char *key, const char *value)
{
    bool ok = api_view_set(view, key, value, &p->outcome->fault);
    if (!ok)
        p->outcome->exit = CLI_USAGE;
    return ok;
}

static bool read_flag(parser *p, const flag *which, const char *value)
{
    cli_options *options = p->options;
    void *member = (char *)options + which->offset;
    switch (which->kind) {
    case SWITCH:
        *(bool *)member = true;
        return true;
    case TEXT:
        *(const char **)member = value;
        return true;
    case COUNT:
        return read_count(p, which, value, member);
    case SHAPE:
        return read_shape(p, value);
    case SETTING:
        return read_setting(p, value);
    case OUTPUT:
        if (options->output_count == CLI_MAX_OUTPUTS)
            return cli_misuse(p->outcome, "give at most %d outputs", CLI_MAX_OUTPUTS);
        options->outputs[options->output_count++].path = value;
        return true;
    default:
        p->has_view = true;
        p->has_format |= strcmp(which->name, "format") == 0;
        return set_view(p, &p->view, which->name, value);
    }
}

static bool choose_format(parser *p, cli_output *output)
{
    const char *dot = strrchr(output->path, '.');
    if (p->has_format || strcmp(output->path, "-") == 0)
        return true;
    for (int format = 0; dot && format < API_FORMAT_COUNT; format++)
        if (strcasecmp(dot + 1, api_format_name(format)) == 0) {
            output->view.format = format;
            return true;
        }
    return cli_misuse(p->outcome,
                      "the name \"%.200s\" gives no format: end it with .npy, .csv, .json, .raw, "
                      ".vti, .vtp, .dx or .png, or add --format",
                      output->path);
}

static bool settle_output(parser *p, cli_output *output)
{
    output->view = p->view;
    for (int field = 0; field <= API_PROBES; field++) {
        const char *name = api_field_name(field);
        if (strncmp(output->path, name, strlen(name)) == 0 && output->path[strlen(name)] == '=') {
            output->path += strlen(name) + 1;
            (void)set_view(p, &output->view, "field", name);
            break;
        }
    }
    if (!choose_format(p, output))
        return false;
    if (output->view.format != API_PNG) {
        output->view.has_slice = false;
        output->view.size = 0;
        output->view.range[0] = output->view.range[1] = 0;
    }
    if (strcmp(output->path, "-") == 0)
        p->options->report = stderr;
    return true;
}

static bool settle_outputs(parser *p)
{
    cli_options *options = p->options;
    bool has_picture = false;
    for (int i = 0; i < options->output_count; i++) {
        if (!settle_output(p, &options->outputs[i]))
            return false;
        has_picture |= options->outputs[i].view.format == API_PNG;
        for (int j = 0; j < i; j++)
            if (strcmp(options->outputs[i].path, options->outputs[j].path) == 0)
                return cli_misuse(p->outcome, "two outputs go to \"%.200s\": rename one",
                                  options->outputs[i].path);
    }
    if (p->has_view && options->output_count == 0)
        return cli_misuse(p->outcome, "say where the result goes, with -o FILE or -o -");
    if ((p->view.has_slice || p->view.size || api_view_has_range(&p->view)) && !has_picture)
        return cli_misuse(p->outcome,
                          "--range, --slice and --size belong to pictures: add -o FILE.png");
    return true;
}

static bool read_flags(parser *p, const cli_command *command, int count, char **words)
{
    struct option known[FLAG_COUNT + 1] = {{0}};
    char letters[2 * FLAG_COUNT + 2] = ":";
    for (int i = 0, used = 0; i < FLAG_COUNT; i++) {
        if (!takes(command, &flags[i]))
            continue;
        bool valued = flags[i].kind != SWITCH;
        known[used++] = (struct option){flags[i].name, valued, NULL, FIRST_FLAG + i};
        if (flags[i].letter)
            api_append(letters, sizeof letters, "%c%s", flags[i].letter, valued ? ":" : "");
    }
    for (int code = 0; (code = getopt_long(count, words, letters, known, NULL)) != -1;) {
        if (code == ':')
            return cli_misuse(p->outcome, "%.60s needs a value", words[optind - 1]);
        int index = 0;
        while (index < FLAG_COUNT && code != FIRST_FLAG + index && code != flags[index].letter)
            index++;
        const char letter[] = {'-', (char)optopt, 0};
        if (index == FLAG_COUNT)
            return cli_misuse(
                p->outcome, "%s takes no flag %.60s: see cfm %s --help", command->name,
                optopt && optopt < FIRST_FLAG ? letter : words[optind - 1], command->name);
        if (!read_flag(p, &flags[index], optarg))
            return false;
    }
    return true;
}

bool cli_read_options(const cli_command *command, int count, char **words, cli_options *options,
                      cli_outcome *outcome)
{
    const char *server = getenv("CFM_SERVER");
    options->server = server && *server ? server : NULL;
    options->retries = DEFAULT_RETRIES;
    options->limit = DEFAULT_LIMIT;
    parser p = {.options = options, .outcome = outcome};
    if (!read_flags(&p, command, count, words))
        return false;
    if (*command->operand && optind < count)
        options->operand = words[optind++];
    else if (*command->operand && *command->operand != '[')
        return cli_misuse(outcome, "the %s is missing: write cfm %s %s", command->operand,
                          command->name, command->operand);
    if (optind < count)
        return cli_misuse(outcome, "\"%.200s\" is one word too many: see cfm %s --help",
                          words[optind], command->name);
    return settle_outputs(&p);
}
