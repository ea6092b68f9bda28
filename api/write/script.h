/* A reply as a script: text, with stored bytes and fields to be put in at places within it. */
#ifndef CFM_API_WRITE_SCRIPT_H
#define CFM_API_WRITE_SCRIPT_H

#include "api/render.h"
#include "api/text/text.h"
#include "api/write/walk.h"

typedef struct {
    size_t after; /* bytes of the script's text */
    api_walk walk;
    api_field field;
    bool as_json;
} api_insert;

typedef struct {
    const char *prefix; /* borrowed bytes that come first */
    size_t prefix_size;
    api_text text;
    api_insert inserts[API_FIELD_COUNT];
    int insert_count;
} api_script;

/* Each writes one format of `fields`, given as bits, or of one field. */
void api_script_json(api_script *script, const api_result *result, unsigned fields);
void api_script_vti(api_script *script, const api_result *result, unsigned fields);
void api_script_npy(api_script *script, const api_result *result, api_field field);
void api_script_raw(api_script *script, const api_result *result, api_field field);

/* NumPy's name for a field's type, and its lengths with `joint` between them. */
const char *api_dtype_of(api_field field);
api_word_list api_shape_of(const api_result *result, api_field field, const char *joint);

#endif
