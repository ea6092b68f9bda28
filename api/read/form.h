/* A multipart/form-data body, split where it lies. */
#ifndef CFM_API_READ_FORM_H
#define CFM_API_READ_FORM_H

#include "api/job.h"

enum { API_LONGEST_NAME = 255 };

typedef struct {
    char name[API_LONGEST_NAME + 1], filename[API_LONGEST_NAME + 1];
    api_body contents;
    bool used;
} api_part;

typedef struct {
    api_part *parts;
    size_t count, capacity;
    json_t *by_name, *by_filename; /* a part's index, or -1 if there are several */
} api_form;

bool api_is_form(const char *content_type);

/* The caller releases *form, whatever the outcome. */
bool api_form_parse(const api_body *body, size_t max_parts, api_form *form, api_fault *fault);
void api_form_release(api_form *form);

/* The part named "job", or else the only .json file. */
bool api_form_take_job(api_form *form, api_body *json, api_fault *fault);

/* An api_files function, whose `form` is an api_form: finds a part by name, or else by filename. */
bool api_form_take_file(void *form, const char *name, api_body *contents, api_fault *fault);

/* The fields named "set", of which there may be API_MAX_SETTINGS. */
bool api_form_take_settings(api_form *form, api_body *settings, size_t *count, api_fault *fault);

/* Refuses a part that nothing took, since the job is then not what its sender thinks. */
bool api_form_check_all_taken(const api_form *form, api_fault *fault);

#endif
