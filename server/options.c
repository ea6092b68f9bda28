#include "server/options.h"

#include "core/support/machine.h"
#include "server/store/credentials.h"
#include "server/support/address.h"
#include "server/support/sizes.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef enum { SWITCH, TEXT, COUNT, SIZE, TIME } flag_kind;

typedef struct {
    const char *name, *argument;
    flag_kind kind;
    size_t offset;
    double least, most;
    const char *help;
    const char *rule; /* describes a default that is not a constant */
} flag;

#define AT(member) offsetof(options, member)
#define YEAR (365 * 86400.0)
#define HUGE_COUNT 1e15

static const flag FLAGS[] = {
    {"port", "N", COUNT, AT(port), 0, 65535, "port to serve on; 0 takes a free one", NULL},
    {"bind", "ADDRESS", TEXT, AT(bind), 0, 0, "IPv4 or IPv6 address to serve on", NULL},
    {"data-dir", "PATH", TEXT, AT(data_dir), 0, 0, "folder for jobs and temporary files",
     "~/.local/state/cfm"},
    {"store", "URL", TEXT, AT(store), 0, 0, "postgresql://... to share a queue between daemons",
     "SQLite"},
    {"workers", "N", COUNT, AT(workers), 0, 1024, "jobs that run at once; 0 only serves HTTP",
     "the cores, from 2 to 16"},
    {"threads", "N", COUNT, AT(threads), 1, 1024, "threads that running jobs share", "the cores"},
    {"max-memory", "SIZE", SIZE, AT(max_memory), 1 << 20, HUGE_COUNT,
     "memory that running jobs share", "75% of the machine or container"},
    {"max-queue", "N", COUNT, AT(max_queue), 1, 1e6, "jobs that may wait", NULL},
    {"max-time", "TIME", TIME, AT(max_time), 0.001, YEAR, "how long a job may run", NULL},
    {"max-attempts", "N", COUNT, AT(max_attempts), 1, 1000, "worker deaths after which a job fails",
     NULL},
    {"keep", "TIME", TIME, AT(keep), 0.001, 100 * YEAR, "how long an ended job is kept", NULL},
    {"max-disk", "SIZE", SIZE, AT(max_disk), 1 << 20, HUGE_COUNT,
     "budget for stored jobs; the oldest results go first", NULL},
    {"drain", "TIME", TIME, AT(drain), 0, YEAR, "how long running jobs get after SIGTERM", NULL},
    {"lease", "TIME", TIME, AT(lease), 0.5, 3600, "silence after which others take a daemon's jobs",
     NULL},
    {"max-body", "SIZE", SIZE, AT(max_body), 1, HUGE_COUNT, "size of a request, after gunzip",
     NULL},
    {"max-nodes", "N", COUNT, AT(limits.nodes), 1, HUGE_COUNT, "nodes in a grid or array", NULL},
    {"max-interfaces", "N", COUNT, AT(limits.interfaces), 0, CFM_MAX_INTERFACES,
     "interfaces in a job", NULL},
    {"max-probes", "N", COUNT, AT(limits.probes), 0, 1e9, "probes in a job", NULL},
    {"max-items", "N", COUNT, AT(limits.items), 0, 1e9,
     "triangles, corners, spheres and charges in a job", NULL},
    {"max-parts", "N", COUNT, AT(limits.parts), 1, 1e6, "parts in a multipart form", NULL},
    {"max-json-depth", "N", COUNT, AT(limits.json_depth), 8, 256, "nesting of JSON", NULL},
    {"max-json-values", "N", COUNT, AT(limits.json_values), 1, 1e9,
     "JSON values, apart from samples and probes", NULL},
    {"max-json-text", "SIZE", SIZE, AT(limits.json_bytes), 1, HUGE_COUNT,
     "JSON text, apart from samples and probes", NULL},
    {"max-connections", "N", COUNT, AT(max_connections), 1, 1e5,
     "requests under way on the /v1 routes", NULL},
    {"max-client-connections", "N", COUNT, AT(max_client_connections), 1, 1e5,
     "the same from one address", "3/4 of all"},
    {"idle-timeout", "TIME", TIME, AT(idle_timeout), 1, 86400,
     "silence after which a connection is closed", NULL},
    {"token-file", "PATH", TEXT, AT(token_file), 0, 0, "file with the token, in place of CFM_TOKEN",
     NULL},
    {"allow-no-token", "", SWITCH, AT(allow_no_token), 0, 0,
     "serve beyond loopback without a token", NULL},
    {"allow-host", "NAMES", TEXT, AT(allow_host), 0, 0,
     "domain names to answer to without a token, with commas", NULL},
    {"tls-cert", "PATH", TEXT, AT(tls_cert), 0, 0, "PEM certificate chain, to serve HTTPS", NULL},
    {"tls-key", "PATH", TEXT, AT(tls_key), 0, 0, "its PEM private key", NULL},
    {"quiet", "", SWITCH, AT(quiet), 0, 0, "log no line for requests and jobs that succeed", NULL},
    {"health-check", "", SWITCH, AT(health_check), 0, 0,
     "exit with 0 if a daemon answers at --bind and --port", NULL},
    {"help", "", SWITCH, AT(help), 0, 0, "print this and exit", NULL},
    {"version", "", SWITCH, AT(version), 0, 0, "print the version and exit", NULL},
};

enum { FLAG_COUNT = sizeof FLAGS / sizeof *FLAGS };

static void set_defaults(options *self)
{
    cfm_machine machine = cfm_machine_measure("");
    *self = (options){.port = 8080,
                      .bind = "127.0.0.1",
                      .workers = (size_t)fmin(fmax(machine.cores, 2), 16),
                      .threads = (size_t)machine.cores,
                      .max_memory = (size_t)(0.75 * machine.bytes),
                      .max_queue = 1000,
                      .max_attempts = 3,
                      .max_time = 3600,
                      .drain = 8, /* within the ten seconds that Docker allows */
                      .lease = 15,
                      .keep = 86400,
                      .max_disk = (size_t)20 << 30,
                      .max_body = (size_t)4 << 30,
                      /* So that one client can fill the queue, and get its 429. */
                      .max_connections = 2048,
                      .idle_timeout = 60,
                      .limits = api_default_limits()};
}

/* What a suffix such as "GiB" or "h" multiplies by, or NaN. */
static double unit_factor(flag_kind kind, const char *suffix)
{
    static const double seconds[] = {1, 60, 3600, 86400};
    const char *letters = kind == SIZE ? "kmgt" : kind == TIME ? "smhd" : "";
    if (!*suffix)
        return 1;
    const char *letter = strchr(letters, tolower((unsigned char)*suffix++));
    if (!letter)
        return NAN;
    if (kind == TIME)
        return *suffix ? NAN : seconds[letter - letters];
    bool is_bytes = !*suffix || !strcasecmp(suffix, "B") || !strcasecmp(suffix, "i") ||
                    !strcasecmp(suffix, "iB");
    return is_bytes ? pow(1024, (double)(letter - letters + 1)) : NAN;
}

static bool set_number(void *member, const flag *which, const char *source, const char *text,
                       api_fault *fault)
{
    static const char *const wanted[] = {[COUNT] = "a whole number",
                                         [SIZE] = "bytes (such as 4096, 500M or 2G)",
                                         [TIME] = "seconds (such as 30, 5m, 2h or 7d)"};
    char *end;
    double value = strtod(text, &end);
    value *= end == text ? NAN : unit_factor(which->kind, end);
    if (!(value >= which->least && value <= which->most) ||
        (which->kind == COUNT && value != floor(value)))
        return api_fail(fault, 400, NULL, "%s takes %s from %.10g to %.10g, not \"%.40s\"", source,
                        wanted[which->kind], which->least, which->most, text);
    if (which->kind == TIME)
        *(double *)member = value;
    else
        *(size_t *)member = (size_t)value;
    return true;
}

static bool set(options *self, const flag *which, const char *source, const char *text,
                api_fault *fault)
{
    void *member = (char *)self + which->offset;
    if (which->kind == TEXT) {
        *(const char **)member = *text ? text : NULL;
        return true;
    }
    if (which->kind != SWITCH)
        return set_number(member, which, source, text, fault);
    bool on = !strcmp(text, "1") || !strcasecmp(text, "true");
    *(bool *)member = on;
    return on || !strcmp(text, "0") || !strcasecmp(text, "false") ||
           api_fail(fault, 400, NULL, "%s takes 1, 0, true or false", source);
}

static bool read_environment(options *self, api_fault *fault)
{
    for (const flag *which = FLAGS; which < FLAGS + FLAG_COUNT; which++) {
        char name[48];
        snprintf(name, sizeof name, "CFM_%s", which->name);
        for (char *letter = name; *letter; letter++)
            *letter = (char)(*letter == '-' ? '_' : toupper((unsigned char)*letter));
        const char *text = getenv(name);
        bool is_action = which->offset == AT(health_check) || which->offset == AT(help) ||
                         which->offset == AT(version);
        /* Kubernetes sets CFM_PORT=tcp://... in every pod beside a service that is named cfm. */
        bool is_link = text && which->offset == AT(port) && strncmp(text, "tcp://", 6) == 0;
        if (text && *text && !is_action && !is_link && !set(self, which, name, text, fault))
            return false;
    }
    return true;
}

static const flag *find_flag(const char *word)
{
    if (strcmp(word, "-h") == 0)
        word = "--help";
    size_t length = strcspn(word, "=");
    for (const flag *which = FLAGS; which < FLAGS + FLAG_COUNT; which++)
        if (length == 2 + strlen(which->name) && strncmp(word, "--", 2) == 0 &&
            strncmp(word + 2, which->name, length - 2) == 0)
            return which;
    return NULL;
}

static bool read_flags(options *self, int argc, char **argv, api_fault *fault)
{
    for (int i = 1; i < argc; i++) {
        char name[48];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(argv[i], "=:"), argv[i]);
        const flag *which = find_flag(argv[i]);
        if (!which)
            return api_fail(fault, 400, NULL, "there is no flag %s; see cfmd --help", name);
        const char *equals = strchr(argv[i], '=');
        if (!equals && which->kind != SWITCH && i + 1 == argc)
            return api_fail(fault, 400, NULL, "%s needs a value", name);
        const char *text = equals ? equals + 1 : which->kind == SWITCH ? "1" : argv[++i];
        if (!set(self, which, name, text, fault))
            return false;
    }
    return true;
}

static bool read_token(options *self, api_fault *fault)
{
    const char *variable = getenv("CFM_TOKEN");
    snprintf(self->token, sizeof self->token, "%s", variable ? variable : "");
    if (self->token_file) {
        FILE *file = fopen(self->token_file, "re");
        if (!file)
            return api_fail(fault, 400, NULL, "--token-file %s: %s", self->token_file,
                            strerror(errno));
        bool has_line = fgets(self->token, sizeof self->token, file) != NULL;
        fclose(file);
        self->token[has_line ? strcspn(self->token, "\r\n") : 0] = '\0';
        if (!self->token[0])
            return api_fail(fault, 400, NULL, "--token-file %s is empty", self->token_file);
    }
    for (const char *letter = self->token; *letter; letter++)
        if (!isgraph((unsigned char)*letter) || letter - self->token == MAX_TOKEN_LENGTH)
            return api_fail(fault, 400, NULL,
                            "the token must be up to %d ASCII characters, with no spaces",
                            MAX_TOKEN_LENGTH);
    return true;
}

static bool check_address(options *self, api_fault *fault)
{
    address parsed;
    if (!self->bind || strcmp(self->bind, "localhost") == 0)
        self->bind = "127.0.0.1";
    if (!address_parse(&parsed, self->bind, 0))
        return api_fail(fault, 400, NULL,
                        "--bind takes an address such as 127.0.0.1, 0.0.0.0 or ::, not \"%s\"",
                        self->bind);
    return address_is_loopback(&parsed) || self->health_check || self->token[0] ||
           self->allow_no_token ||
           api_fail(fault, 400, NULL,
                    "anyone who can reach %s could run and read jobs: set CFM_TOKEN, or pass "
                    "--allow-no-token",
                    self->bind);
}

static bool choose_data_dir(options *self, api_fault *fault)
{
    const char *service = getenv("STATE_DIRECTORY"); /* from systemd */
    const char *state = getenv("XDG_STATE_HOME");
    const char *home = getenv("HOME");
    char *path = self->default_data_dir;
    if (self->data_dir)
        return true;
    if (!home || !*home) {
        const struct passwd *user = getpwuid(geteuid());
        home = user ? user->pw_dir : NULL;
    }
    if (service && *service)
        snprintf(path, PATH_MAX, "%.*s", (int)strcspn(service, ":"), service);
    else if (state && *state)
        snprintf(path, PATH_MAX, "%s/cfm", state);
    else if (home)
        snprintf(path, PATH_MAX, "%s/.local/state/cfm", home);
    else
        return api_fail(fault, 400, NULL, "there is no home folder: pass --data-dir");
    self->data_dir = path;
    return true;
}

static bool complete(options *self, api_fault *fault)
{
    if (self->health_check)
        return check_address(self, fault);
    if (self->store && strncmp(self->store, "postgresql://", strlen("postgresql://")) != 0 &&
        strncmp(self->store, "postgres://", strlen("postgres://")) != 0)
        return api_fail(fault, 400, NULL,
                        "--store takes a postgresql:// URL; leave it out for SQLite in --data-dir");
    if (self->store && !credentials_url_is_sound(self->store))
        return api_fail(
            fault, 400, NULL,
            "the URL of --store is malformed: write "
            "postgresql://USER:PASSWORD@HOST:PORT/DATABASE with special characters "
            "percent-encoded (/ as %%2F, @ as %%40), or give the password in PGPASSWORD");
    if (!self->tls_cert != !self->tls_key)
        return api_fail(fault, 400, NULL, "--tls-cert and --tls-key go together");
    if (!self->max_client_connections)
        self->max_client_connections = self->max_connections - self->max_connections / 4;
    return read_token(self, fault) && check_address(self, fault) && choose_data_dir(self, fault);
}

bool options_read(options *self, int argc, char **argv, api_fault *fault)
{
    set_defaults(self);
    return read_environment(self, fault) && read_flags(self, argc, argv, fault) &&
           (self->help || self->version || complete(self, fault));
}

static void print_default(FILE *stream, const flag *which, const options *defaults)
{
    const void *member = (const char *)defaults + which->offset;
    if (which->rule)
        fprintf(stream, " (%s)", which->rule);
    else if (which->kind == COUNT)
        fprintf(stream, " (%zu)", *(const size_t *)member);
    else if (which->kind == SIZE)
        fprintf(stream, " (%s)", format_limit((double)*(const size_t *)member).text);
    else if (which->kind == TIME)
        fprintf(stream, " (%g s)", *(const double *)member);
    else if (which->kind == TEXT && *(const char *const *)member)
        fprintf(stream, " (%s)", *(const char *const *)member);
}

void options_print_help(FILE *stream)
{
    options defaults;
    set_defaults(&defaults);
    fputs("Usage: cfmd [FLAGS]\nSolves Poisson problems with interfaces over HTTP. "
          "Defaults are in brackets.\n\n",
          stream);
    for (const flag *which = FLAGS; which < FLAGS + FLAG_COUNT; which++) {
        fprintf(stream, "  --%s %-*s %s", which->name, 24 - (int)strlen(which->name),
                which->argument, which->help);
        print_default(stream, which, &defaults);
        fputc('\n', stream);
    }
    fputs("\nA SIZE may end in K, M, G or T (powers of 1024), and a TIME in s, m, h or d.\n"
          "Each setting is also a variable, such as CFM_MAX_QUEUE; the flag wins.\n"
          "With CFM_TOKEN set, every /v1 route needs \"Authorization: Bearer TOKEN\".\n",
          stream);
}
