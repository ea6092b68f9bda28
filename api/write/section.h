/* Where the interfaces of the `surface` output cut a plane. */
#ifndef CFM_API_WRITE_SECTION_H
#define CFM_API_WRITE_SECTION_H

#include "api/write/plane.h"

/* Points over the plane: (i, j) lies at (i + offset) / density[0], (j + offset) / density[1] in
 * cells. */
typedef struct {
    long lengths[2];
    double density[2], offset;
} api_lattice;

/* Each point's distance to the nearest interface, in steps of the lattice and at most `reach`, at
 * [i*lengths[1] + j]. The caller frees them. NULL when memory runs out. */
float *api_section_distances(const api_plane *plane, const api_lattice *lattice, float reach);

#endif
