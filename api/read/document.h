/* A job's JSON: a Jansson tree, with its arrays of numbers kept flat beside it. */
#ifndef CFM_API_READ_DOCUMENT_H
#define CFM_API_READ_DOCUMENT_H

#include "api/read/array.h"

/* A check finds the probes and charges that lie outside the box, in lists of up to this length. */
enum { API_CHECKED_POINT_NUMBERS = 3000000 };

/* Nested lists of numbers. */
typedef struct {
    api_array array;
    /* Its items that are formulas, as index, text, index, text and so on, or NULL. Their values
     * are NaN until the reader works them out. */
    json_t *formulas;
} api_list;

/* In the tree every number is a real, a bare NaN is null, and an integer stands for arrays[i]. */
typedef struct {
    json_t *root;
    api_list *arrays;
    size_t array_count, array_capacity;
    double bytes; /* of memory, when it is read for solving */
} api_document;

/* The caller releases *document, which borrows nothing, whatever the outcome. */
bool api_document_parse(const api_body *body, const api_limits *limits, api_purpose purpose,
                        api_document *document, api_fault *fault);
void api_document_release(api_document *document);

/* NULL unless `value` stands for an array of numbers. */
api_list *api_document_list(const api_document *document, const json_t *value);

/* A JSON pointer. One that is too long is cut short. */
typedef struct {
    char text[120];
} api_pointer;
api_pointer api_pointer_to_key(const char *parent, const char *key);
api_pointer api_pointer_to_item(const char *parent, size_t index);

#endif
