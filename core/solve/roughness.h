/* What a grid misses of one field, on the whole box, on one face or on an interface. */
#ifndef CFM_SOLVE_ROUGHNESS_H
#define CFM_SOLVE_ROUGHNESS_H

#include "core/geometry/geometry.h"

enum { CFM_WHOLE_BOX = -1 };

typedef struct {
    const cfm_geometry *geometry;
    const cfm_field *field;
    int face; /* 2 * axis + side, or CFM_WHOLE_BOX */
    const double
        *gains; /* by zone: what the field is multiplied by there, and 0 where it is unused */
    double negligible; /* a peak is not looked for if its height times its width^2 is less */
    const cfm_level_set *surface; /* if set, only peaks on it are looked for, with a gain of 1 */
} cfm_roughness_task;

/* The eighth difference over 256, which is the amplitude of a zigzag, a seventh of a step, and next
 * to nothing where the grid resolves the field. Each is times the gain. */
typedef struct {
    double mean, largest;
    double sixth;  /* the mean of the sixth difference over 64 */
    double hidden; /* the height of a peak between the nodes, times its width^2 */
    double at[3];  /* of the largest, or of that peak if it matters more */
    int seam;      /* the periodic axis across whose seam the largest lies, or -1 */
} cfm_roughness;

cfm_status cfm_roughness_measure(cfm_work *work, const cfm_roughness_task *task,
                                 cfm_roughness *found);

#endif
