/* A plane of nodes through a result. Axis 0 runs to the right and axis 1 upwards. */
#ifndef CFM_API_WRITE_PLANE_H
#define CFM_API_WRITE_PLANE_H

#include "api/result.h"

#include <string.h>

typedef struct {
    const api_result *result;
    size_t first, strides[2]; /* in the result's nodes */
    long lengths[2];
    int axes[2], normal; /* of the result */
    double level;        /* its coordinate along the normal, in 3-D */
} api_plane;

static inline size_t api_plane_node(const api_plane *plane, long i, long j)
{
    return plane->first + (size_t)i * plane->strides[0] + (size_t)j * plane->strides[1];
}

static inline uint16_t api_plane_region(const api_plane *plane, long i, long j)
{
    uint16_t region = 0;
    memcpy(&region, plane->result->arrays[API_REGION] + api_plane_node(plane, i, j) * sizeof region,
           sizeof region);
    return region;
}

/* A guess, from the regions alone, at how deep node (i, j) lies in its region, above 0, at
 * [i*lengths[1] + j]. Between nodes of two regions, the interface is where these balance. The
 * caller frees them. NULL, for a plane too fine to show its cells or when memory runs out, stands
 * for equal depths. */
float *api_plane_depths(const api_plane *plane);

#endif
