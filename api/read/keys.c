/* Unknown keys, and what their writers may have meant. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <string.h>

/* Whether `key` is one of `words`, which each stand between spaces. */
static bool is_among(const char *words, const char *key)
{
    char word[40] = "";
    api_append(word, sizeof word, " %s ", key);
    return !strchr(key, ' ') && strcasestr(words, word);
}

/* Where a key belongs, for one that is known but was put elsewhere. */
static const char *home_of(const char *key)
{
    static const char *const homes[][2] = {
        {" order correction linear estimate_error ", "in \"solver\""},
        {" integrals conductivity capacitance ", "in \"report\""},
        {" dirichlet neumann robin ", "in \"boundary\", or in an item of \"interfaces\""},
        {" periodic open x_min x_max y_min y_max z_min z_max ", "in \"boundary\" itself"},
        {" where ", "in an item of a face's list, such as \"x_min\": [{\"where\": ...}, ...]"},
        {" alpha ", "in \"robin\""},
        {" level_set jump flux_jump resistance positive_inside inside covers conductor ",
         "in an item of \"interfaces\""},
        {" beta source reaction exact ",
         "at the top of the job, in an interface's \"inside\", or in a material of voxels"},
        {" shape min max spacing axisymmetric ", "in \"grid\""},
        {" origin directions ", "in a field's own \"grid\""},
        {" array_axes outputs probes charges parameters report voxels ", "at the top of the job"},
        {" labels materials ", "in \"voxels\""},
        {" gradient ", "beside the samples of a level set"},
        {" polygon spheres ", "in a \"level_set\""},
        {" scale offset ", "beside a mesh, a molecule, a polygon or spheres"},
        {" probe ", "beside a molecule or spheres"},
        {" vector ", "in \"flux_jump\""},
        {" tensor ", "in \"beta\""},
    };
    for (size_t i = 0; i < sizeof homes / sizeof *homes; i++)
        if (is_among(homes[i][0], key))
            return homes[i][1];
    return NULL;
}

/* The one of `keys` for which other programs and textbooks have the word `key`, or NULL. */
static const char *translate(const char *key, const char *const *keys)
{
    static const char *const synonyms[][2] = {
        {" left west ", "x_min"},
        {" right east ", "x_max"},
        {" bottom south ", "y_min"},
        {" top north ", "y_max"},
        {" value potential voltage temperature fixed ", "dirichlet"},
        {" flux insulated insulating ", "neumann"},
        {" convection convective mixed ", "robin"},
        {" infinite free unbounded ", "open"},
        {" epsilon eps permittivity dielectric conductivity diffusivity sigma k coefficient ",
         "beta"},
        {" f rhs forcing rho ", "source"},
        {" c kappa2 screening absorption ", "reaction"},
        {" phi sdf geometry shape ", "level_set"},
        {" bc bcs walls boundaries ", "boundary"},
        {" mesh domain box ", "grid"},
        {" bodies objects ", "interfaces"},
        {" params constants variables ", "parameters"},
        {" n nodes size resolution points ", "shape"},
        {" h dx step voxel_size ", "spacing"},
        {" lo lower start origin ", "min"},
        {" hi upper end ", "max"},
        {" path filename ", "file"},
        {" type ", "dtype"},
        {" image ", "labels"},
        {" phases ", "materials"},
        {" tortuosity porosity ", "conductivity"},
        {" position center centre point ", "at"},
        {" q ", "charge"},
    };
    for (size_t i = 0; i < sizeof synonyms / sizeof *synonyms; i++)
        if (is_among(synonyms[i][0], key) && api_word_index(keys, synonyms[i][1]) >= 0)
            return synonyms[i][1];
    return NULL;
}

static bool refuse_key(api_reader *reader, const api_node *object, const char *key,
                       const char *const *keys)
{
    api_node member = api_member(object, key);
    bool close = false;
    const char *nearest = api_nearest_word(keys, key, &close);
    const char *meant = translate(key, keys);
    const char *home = strcasecmp(key, nearest) ? home_of(key) : NULL;
    /* Which way is up is the user's own choice in 3-D. */
    if (reader->job->facts.dim == 3 && api_word_index(keys, "z_max") >= 0 &&
        is_among(" bottom top front back up down ", key))
        return api_refuse(reader, &member,
                          "unknown key \"%s\": name a face by its axis, as x_min, x_max, y_min, "
                          "y_max, z_min or z_max",
                          key);
    if (home && meant)
        return api_refuse(reader, &member, "the key \"%s\" belongs %s; here, did you mean \"%s\"?",
                          key, home, meant);
    if (home)
        return api_refuse(reader, &member, "the key \"%s\" belongs %s; here use %s", key, home,
                          api_list_words(keys).text);
    if (meant || close)
        return api_refuse(reader, &member, "unknown key \"%.60s\": did you mean \"%s\"?", key,
                          meant ? meant : nearest);
    return api_refuse(reader, &member, "unknown key \"%.60s\": use %s", key,
                      api_list_words(keys).text);
}

bool api_check_object(api_reader *reader, const api_node *node, const char *const *keys)
{
    if (!json_is_object(node->value)) {
        char wanted[300] = "";
        api_append(wanted, sizeof wanted, "an object with keys among %s",
                   api_list_words(keys).text);
        return api_refuse_kind(reader, node, wanted);
    }
    json_t *object = (json_t *)node->value; /* Jansson's iterators take no const */
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        if (api_word_index(keys, json_object_iter_key(at)) < 0)
            return refuse_key(reader, node, json_object_iter_key(at), keys);
    return true;
}
