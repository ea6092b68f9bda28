/* Finding the corners of separate triangles that are one vertex. */
#ifndef CFM_FIELDS_SHAPES_WELD_H
#define CFM_FIELDS_SHAPES_WELD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Single precision leaves a vertex 1e-7 of a part's size from its copies. Points this near,
 * relative to the size of their box, are the same. */
#define CFM_WELD_DISTANCE 1e-6

/* Gives each point the number of the first that it is the same as. False when memory runs out. */
bool cfm_weld(const double (*points)[3], size_t count, uint32_t *first);

#endif
