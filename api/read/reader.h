/* What the parts of the job reader share. Each function takes a value of the document with its
 * pointer, and returns false after setting the fault. */
#ifndef CFM_API_READ_READER_H
#define CFM_API_READ_READER_H

#include "api/read/document.h"

typedef struct {
    const char *name; /* or NULL */
    bool electrode;
} api_interface_facts;

struct api_job {
    api_job_facts facts;
    cfm_problem *problem;
    api_document document;
    api_array *files; /* the arrays of the files that it names */
    size_t file_count, file_capacity;
    api_interface_facts *interfaces;
    int64_t *labels;
    uint16_t *voxel_regions;
    char *units;
};

typedef struct {
    api_job *job;
    const api_limits *limits;
    api_purpose purpose;
    const api_files *files;
    json_t *file_numbers; /* by name */
    size_t shape[3];      /* as the job gives it, which its samples follow */
    api_fault *fault;
    cfm_error error;
} api_reader;

/* A value of the document, NULL if it is absent, and where it stands. */
typedef struct {
    const json_t *value;
    api_pointer pointer;
} api_node;

#define api_refuse(reader, node, ...)                                                              \
    api_fail((reader)->fault, 422, (node)->pointer.text, __VA_ARGS__)

/* ---- values.c ---- */

api_node api_member(const api_node *object, const char *key);

/* Absent, or null. */
bool api_is_blank(const api_node *node);

/* Passes on the outcome of a libcfm call that was given &reader->error. */
bool api_core_ok(api_reader *reader, cfm_status status);

/* Refuses a value of the wrong kind, or an absent one: "... must be `wanted`, not a string". */
void api_describe_kind(api_reader *reader, const api_node *node, const char *wanted);
#define api_refuse_kind(...) (api_describe_kind(__VA_ARGS__), false)

/* Wants an object with no key but `keys`, which end with NULL. */
bool api_check_object(api_reader *reader, const api_node *node, const char *const *keys);

/* Some tools write a list of one as its element, so anything but a list counts as such a list. */
size_t api_item_count(const api_node *list);
api_node api_item(const api_node *list, size_t index);

/* Others write a scalar as a list of one, so these take that too. */
bool api_read_number(api_reader *reader, const api_node *node, double *number);
bool api_read_flag(api_reader *reader, const api_node *node, bool *flag);
bool api_read_string(api_reader *reader, const api_node *node, const char **string);
bool api_read_choice(api_reader *reader, const api_node *node, const char *const *words,
                     int *choice);

/* The same where a blank value leaves the default. */
bool api_read_optional_flag(api_reader *reader, const api_node *object, const char *key,
                            bool *flag);

/* One finite number, or one whole number, for each axis. */
bool api_read_point(api_reader *reader, const api_node *node, double *point);
bool api_read_shape(api_reader *reader, const api_node *node, size_t *shape);

/* ---- grid.c, voxels.c and options.c ---- */

/* Creates the problem, from the keys grid, array_axes and voxels. */
bool api_read_grid(api_reader *reader, const api_node *root);

/* The array of labels or of beta, which gives voxels their shape. */
bool api_find_voxels(api_reader *reader, const api_node *voxels, api_array *array);
bool api_create_voxels(api_reader *reader, const api_node *voxels, const double *min,
                       const double *max);
bool api_read_materials(api_reader *reader, const api_node *root);

bool api_set_option(api_reader *reader, cfm_option option, int value);

/* A list of axes, or true for all, as bit k for axis k. */
bool api_read_axes(api_reader *reader, const api_node *node, unsigned *axes);
bool api_read_solver(api_reader *reader, const api_node *node);
bool api_read_outputs(api_reader *reader, const api_node *list);
bool api_read_units(api_reader *reader, const api_node *node);
bool api_read_report(api_reader *reader, const api_node *node);

/* ---- field.c and samples.c ---- */

enum { API_NO_FACE = -1 };

typedef struct {
    bool level_set; /* may come with its gradient */
    int face_axis;  /* samples may cover just a face across this axis */
} api_field_role;

#define API_PLAIN_FIELD ((api_field_role){false, API_NO_FACE})

bool api_read_field(api_reader *reader, const api_node *node, api_field_role role,
                    cfm_field **field);

/* Whether a node is a plain 0, as a reaction or an alpha that fixes no level is. */
bool api_is_zero(const api_node *node);

/* An array as libcfm takes it, by x, y and z. */
typedef struct {
    const double *values;
    size_t shape[3];
    ptrdiff_t strides[3];
} api_samples;

/* The array that a node holds or names: nested lists, or an object with `values` or `file`. */
bool api_find_array(api_reader *reader, const api_node *node, api_array *array);

/* Lays an array over samples->shape, or takes the shape from it if that is all zeros. */
bool api_fit_array(api_reader *reader, const api_node *node, const api_array *array, int face_axis,
                   api_samples *samples);

/* ---- boundary.c, interfaces.c, materials.c and points.c ---- */

/* What holds on a face, on part of one, or on a body. */
typedef struct {
    cfm_wall_kind kind; /* 0 for none */
    cfm_field *alpha, *value;
} api_condition;

/* The one of dirichlet, neumann and robin that `object` may have. */
bool api_read_condition(api_reader *reader, const api_node *object, int face_axis,
                        api_condition *condition);
bool api_read_boundary(api_reader *reader, const api_node *node);
bool api_read_interfaces(api_reader *reader, const api_node *list);

/* What fills a region. Each member is NULL where it is not given. */
typedef struct {
    const cfm_field *beta[9]; /* one field, or a tensor's entries */
    cfm_field *source, *reaction, *exact;
} api_material;

extern const char *const api_material_keys[];

/* Replaces those members of *material for which `object` has a key. */
bool api_read_material(api_reader *reader, const api_node *object, api_material *material);
bool api_fill_region(api_reader *reader, int region, const api_material *material);

bool api_read_probes(api_reader *reader, const api_node *node);
bool api_read_charges(api_reader *reader, const api_node *node);

#endif
