/* Reads a job, as JSON or as a multipart form, into a checked cfm_problem. */
#ifndef CFM_API_JOB_H
#define CFM_API_JOB_H

#include "api/fault.h"

typedef struct {
    size_t json_depth;
    size_t json_values; /* all but the numbers in arrays of samples and of probes */
    size_t json_bytes;  /* the same part of the text: keys, names and formulas */
    size_t interfaces;
    size_t probes;
    size_t items; /* the triangles, corners, spheres and charges of a job, together */
    size_t nodes; /* of the job's grid, and of any one array */
    size_t parts; /* of a multipart form */
} api_limits;

api_limits api_default_limits(void);

typedef struct {
    const void *data;
    size_t size;
    const char *content_type; /* may be NULL; all but multipart/form-data is read as JSON */
    /* `data` lies in an unmodified mapping of a file. Pages that have been converted are then
     * dropped (MADV_DONTNEED), so that an array is never resident twice. */
    bool mapped;
} api_body;

typedef enum {
    /* Keeps no samples, builds no shapes, and of a binary array reads only the header. The problem
     * can be measured and not solved, and faults in those numbers stay unseen. */
    API_CHECK,
    API_SOLVE,
    /* As API_SOLVE, but the problem lacks the voxels' image, which api_job_read_voxels gives. */
    API_SOLVE_IN_PARTS
} api_purpose;

/* Outputs, as indices and as bits (1 << field) of api_job_facts.outputs. */
typedef enum {
    API_SOLUTION,
    API_GRADIENT,
    API_REGION,
    API_FLUX,
    API_SURFACE,
    API_FIELD_COUNT
} api_field;

/* The job's words for each api_field, cfm_linear and cfm_correction. Each list ends with NULL. */
extern const char *const api_field_names[], *const api_linear_names[],
                                                *const api_correction_names[];

typedef struct {
    int dim;
    double min[3], max[3]; /* the faces of the box, which voxels fill */
    bool voxels, axisymmetric;
    size_t shape[3]; /* in x, y, z order; 1 beyond `dim` */
    size_t nodes;
    int axes[3]; /* array_axes: index k of an array runs along axes[k] */
    unsigned outputs;
    size_t interfaces, regions, charges, probes;
    bool integrals, capacitance; /* the reports asked for */
    unsigned conductivity;       /* bit k for axis k */
    cfm_linear linear;
    bool has_exact;
    bool has_samples;
    bool anchored;       /* something fixes the level of u, which otherwise has zero mean */
    double input_bytes;  /* resident during the solve: samples, and the parsed job */
    double probe_bytes;  /* the part of that which the probes take */
    double result_bytes; /* an upper bound on the stored result, but for warnings and surfaces */
} api_job_facts;

typedef struct api_job api_job;

/* NULL on a fault: 400 for a body that cannot be parsed, 422 for an invalid job or one beyond
 * `limits`. The job borrows body->data until it is destroyed. */
api_job *api_job_read(const api_body *body, const api_limits *limits, api_purpose purpose,
                      api_fault *fault);
void api_job_destroy(api_job *job);

const cfm_problem *api_job_problem(const api_job *job);
const api_job_facts *api_job_get_facts(const api_job *job);

/* NULL for an interface with no name. Like all text here, it belongs to the job. */
const char *api_job_interface_name(const api_job *job, size_t interface);

/* Whether it is a body with "dirichlet", which has a row of the capacitance matrix. */
bool api_job_is_electrode(const api_job *job, size_t interface);

/* The label of a region of voxels, or NaN. */
double api_job_region_label(const api_job *job, size_t region);

/* The warning from reading the job, if any, then those of its result, and then NULL. */
const cfm_warning *api_job_warning(const api_job *job, const cfm_result *result, size_t index);

/* The job's "units" as compact JSON, an object of strings, or NULL. */
const char *api_job_units(const api_job *job);

/* Reads `count` voxels from `first` on, by x, y and z, (0 and 1 along z in 2-D), in C order: their
 * regions as uint16_t if the job has labels, and otherwise their beta as doubles. A slab across
 * api_job_slowest_axis is read without touching the rest of a .npy, raw or TIFF file. */
bool api_job_read_voxels(const api_job *job, const size_t *first, const size_t *count, void *out,
                         api_fault *fault);

/* Or -1 if the job has no image of voxels. */
int api_job_slowest_axis(const api_job *job);

/* Peak memory with the samples, and rough seconds on one core. Pass the facts' `linear` for the
 * job as it stands, or another solver to see whether that would fit. */
double api_job_estimate_bytes(const api_job *job, cfm_linear linear);
double api_job_estimate_seconds(const api_job *job, cfm_linear linear);

/* ---- For the command, which alone may open the files that a job names ---- */

enum { API_MAX_SETTINGS = 64 };

typedef struct {
    /* Gives the contents of the file `name`, which must outlive the job, or sets the fault's
     * detail. A name may come again. NULL means that the job can name no file. */
    bool (*open)(void *user, const char *name, api_body *contents, api_fault *fault);
    void *user;
    /* If not NULL, the job is solved on this many nodes (0 along z in 2-D), and its samples stay
     * where they are. */
    const size_t *shape;
    unsigned outputs; /* beside the job's own */
    /* Each is NAME=VALUE, and replaces one of the job's parameters. */
    const api_body *settings;
    size_t setting_count;
} api_files;

api_job *api_job_read_with_files(const api_body *json, const api_files *files,
                                 const api_limits *limits, api_purpose purpose, api_fault *fault);

#endif
