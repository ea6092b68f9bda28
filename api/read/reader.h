/* What the parts of the job reader share. Each function takes a value of the document with its
 * pointer, and returns false after setting the fault. */
#ifndef CFM_API_READ_READER_H
#define CFM_API_READ_READER_H

#include "api/read/document.h"
#include "api/read/files/source.h"

typedef struct {
    const char *name; /* or NULL */
    bool electrode;
} api_interface_facts;

/* A value of the document, NULL if it is absent, and where it stands. */
typedef struct {
    const json_t *value;
    api_pointer pointer;
} api_node;

typedef struct {
    api_source source;
    bool counted; /* its values are in facts.input_bytes */
} api_file;

/* An array that the job holds or names. That of a file has no values until it is loaded. */
typedef struct {
    api_array array;
    api_file *file;    /* or NULL */
    api_pointer place; /* for the file's faults */
} api_found;

struct api_job {
    api_job_facts facts;
    cfm_problem *problem;
    api_document document;
    api_file **files;
    size_t file_count, file_capacity;
    api_interface_facts *interfaces;
    char *units;
    char doubt[400];     /* of a table, or empty */
    cfm_warning warning; /* that states it */

    api_found image; /* of the voxels; its count is 0 if there is none */
    ptrdiff_t image_strides[3];
    double *labels; /* of each region, ascending, or NULL */
    uint16_t *voxel_regions;
};

typedef struct {
    api_job *job;
    const api_limits *limits;
    api_purpose purpose;
    const api_files *files;
    json_t *file_numbers;   /* by name and options */
    cfm_problem *constants; /* holds the parameters */
    size_t shape[3];        /* as the job gives it, which its samples follow */
    unsigned periodic;      /* bit k for axis k */
    bool has_walls;         /* other than periodic ones */
    size_t items;           /* counted against limits->items */
    api_fault *fault;
    cfm_error error;
} api_reader;

#define api_refuse(reader, node, ...)                                                              \
    api_fail((reader)->fault, 422, (node)->pointer.text, __VA_ARGS__)

/* Warns that the first "row" or "column" of a table may be labels, where no shape can tell. */
void api_doubt_labels(api_reader *reader, const api_node *node, const char *line);

/* ---- values.c and keys.c ---- */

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

/* The length of a list of numbers, and 0 for anything else. */
size_t api_count_numbers(const api_reader *reader, const api_node *node);

/* Others write a scalar as a list of one, so these take that too. A number may be a formula. */
const char *api_string_of(const api_node *node); /* or NULL */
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

/* One number for all axes, or one for each. */
bool api_read_lengths(api_reader *reader, const api_node *node, double *lengths);

/* A count from a formula such as "L/h + 1" may miss a whole number by this fraction. */
#define API_COUNT_SLACK 1e-12

/* Refuses counts that are not whole, or too many nodes in all. */
bool api_make_shape(api_reader *reader, const api_node *node, const double *counts, size_t rank,
                    size_t *shape);

/* ---- parameters.c ---- */

/* The first comes before any number is read, and the second once the problem exists. */
bool api_read_parameters(api_reader *reader, const api_node *node);
bool api_share_parameters(api_reader *reader, const api_node *node);

/* As api_core_ok, but says so if the formula is a number in another notation, or a word for none.
 */
bool api_formula_ok(api_reader *reader, const char *place, const char *text, cfm_status status);
bool api_evaluate(api_reader *reader, const char *place, const char *formula, double *value);

/* Nested lists of numbers, with their formulas worked out. `wanted` is for api_refuse_kind, and
 * NULL for samples, which may have gaps. */
bool api_read_list(api_reader *reader, const api_node *node, const char *wanted,
                   const api_array **array);

/* ---- grid.c, voxels.c and options.c ---- */

/* Creates the problem, from the keys grid, array_axes and voxels. */
bool api_read_grid(api_reader *reader, const api_node *root);

/* Sets job->image to the array of labels or of beta, if there is one. */
bool api_find_image(api_reader *reader, const api_node *voxels);
bool api_create_voxels(api_reader *reader, const api_node *voxels);

/* Fills region 0, or every region of voxels. */
bool api_read_materials(api_reader *reader, const api_node *root);

/* The region of a label, or -1. */
int api_region_of(const api_job *job, double label);

bool api_set_option(api_reader *reader, cfm_option option, int value);

/* A list of axes, or true for all, as bit k for axis k. */
bool api_read_axes(api_reader *reader, const api_node *node, unsigned *axes);
bool api_read_solver(api_reader *reader, const api_node *node);
bool api_read_outputs(api_reader *reader, const api_node *list);
bool api_read_units(api_reader *reader, const api_node *node);
bool api_read_report(api_reader *reader, const api_node *node);

/* ---- field.c, arrays.c, samples.c and shapes.c ---- */

enum { API_NO_FACE = -1 };

typedef struct {
    bool level_set; /* may be a shape, or come with its gradient */
    int face_axis;  /* samples may cover just a face across this axis */
} api_field_role;

#define API_PLAIN_FIELD ((api_field_role){false, API_NO_FACE})

bool api_read_field(api_reader *reader, const api_node *node, api_field_role role,
                    cfm_field **field);

/* Whether a node is the constant 0, as a reaction or an alpha that fixes no level is. */
bool api_is_zero(const api_reader *reader, const api_node *node);

/* An array as libcfm takes it, by x, y and z. */
typedef struct {
    const double *values;
    size_t shape[3];
    ptrdiff_t strides[3];
} api_samples;

/* The keys of an object that holds or names an array. */
#define API_ARRAY_KEYS "values", "file", "name", "dtype", "shape"

/* The array of a node: nested lists, or an object with `values` or `file`. */
bool api_find_array(api_reader *reader, const api_node *node, api_found *found);

/* Refuses a mesh or a molecule. */
bool api_check_numbers(api_reader *reader, const api_found *found);

/* Keeps a file's values for the solve, or only counts them if the job is being checked. */
bool api_load_array(api_reader *reader, api_found *found);

/* Streams an array's values, and names its file in a fault. */
bool api_stream_array(const api_found *found, api_sink *sink, api_fault *fault);

/* Whether a node gives a polygon or spheres, or the file found for it is a mesh or a molecule. */
bool api_is_shape(const api_node *node, const api_found *found);
bool api_read_shape_field(api_reader *reader, const api_node *node, cfm_field **field);

/* An array's own shape, by x, y and z. */
bool api_take_shape(api_reader *reader, const api_node *node, const api_array *array,
                    size_t *shape);

/* Sets the strides that lay an array over samples->shape. */
bool api_fit_array(api_reader *reader, const api_node *node, const api_array *array, int face_axis,
                   api_samples *samples);

/* ---- boundary.c, interfaces.c, materials.c and points.c ---- */

/* What holds on a face, on part of one, or on a body. */
typedef struct {
    cfm_wall_kind kind; /* 0 for none */
    cfm_field *alpha, *value;
} api_condition;

/* The one of dirichlet, neumann, robin and open that `object` may have. */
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

/* ---- rows.c ---- */

enum { API_WIDEST_ROW = 9 };

/* A list of points, spheres, charges or triangles. */
typedef struct {
    const char *noun; /* for one row */
    int points;       /* in a row, each of `dim` coordinates */
    api_column last;  /* API_CHARGE or API_RADIUS if a row ends with that, and otherwise API_X */
    size_t count, width;
    size_t stored_width, columns[API_WIDEST_ROW]; /* where an array's row has each number */
    double *values; /* NULL until they are read; the caller frees them */
} api_rows;

/* Sets the count, the widths and the columns. Columns go by their names, if the file has those. */
bool api_count_rows(api_reader *reader, const api_node *node, const api_found *found,
                    api_rows *rows);

/* Adds the count to the job's, which has a limit. */
bool api_count_items(api_reader *reader, const api_node *node, const api_rows *rows);

/* Reads the values, and applies the keys scale and offset of `object`. */
bool api_read_rows(api_reader *reader, const api_node *object, const api_found *found,
                   api_rows *rows);

#endif
