/* A job to start from, for a file that a user brings. */
#ifndef CFM_API_DRAFT_H
#define CFM_API_DRAFT_H

#include "api/job.h"

/* The text, to free, of a job that names the file `name`: for a mesh its capacitance, for an image
 * its tortuosity, and for a molecule its solvation energy. It reads all of the file, of at most
 * limits->nodes numbers, and holds at most as many bytes. NULL on a fault, which is a 422 unless
 * memory ran out. */
char *api_job_draft(const char *name, const api_body *file, const api_limits *limits,
                    api_fault *fault);

#endif
