/* Turns the labels of voxels into their regions, and notes those that have no material. */
#ifndef CFM_API_READ_LABELS_H
#define CFM_API_READ_LABELS_H

#include "api/job.h"

typedef struct api_label_map api_label_map;

/* NULL when memory runs out. The caller frees it. */
api_label_map *api_label_map_create(const api_job *job);

void api_map_labels(api_label_map *self, const double *labels, size_t count, uint16_t *regions);

/* Refuses the labels so far if one had no material, and lists them. */
bool api_check_labels(const api_label_map *self, api_fault *fault);

#endif
