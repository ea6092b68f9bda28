/* Points of the surfaces in and near some boxes, with their normals. Newton's method finds them, so
 * they do not depend on how a level set varies away from its zeros. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_FEET_H
#define CFM_SCHEMES_SIMPLEX_MESH_FEET_H

#include "core/schemes/simplex/mesh/mesh.h"

/* A step this small beside the box ends a search, and leaves an error of about its square. */
#define CFM_LAST_STEP 1e-2

/* In sides of a box: how far ahead of a surface another is looked for. */
#define CFM_SIGHT 2.4

/* The centres and corners of this many boxes fill a batch, and four surfaces fill the feet. */
enum { CFM_BOXES_AT_ONCE = CFM_BATCH / 9, CFM_MOST_FEET = 4 * 9 + 6 };

/* A cell, or a part of one. */
typedef struct {
    cfm_flaw flaw; /* where it is, and after a survey what is worst there */
    uint32_t cell; /* among the touched ones */
    bool hidden;   /* a surface was found in it, or around it, that no seed lay across */
    bool unclear;  /* a level set may vanish in it, though no surface was found */
    double scale;  /* the width of the least speck found around it, or the grid's spacing */
    double need;   /* above 1, it should be halved */
} cfm_box;

typedef struct {
    double x[3]; /* from the box's centre, in the job's units */
    double normal[3];
    int interface;
} cfm_foot;

typedef struct {
    cfm_foot items[CFM_MOST_FEET];
    int count;
    int own;      /* those in the box come first, and then those that lie ahead of them */
    int sides[2]; /* the seeds in the box that started on each side */
    int lost;     /* those that Newton's method threw far away */
} cfm_feet;

/* For at most CFM_BOXES_AT_ONCE. Also marks those that are unclear. */
void cfm_find_feet(const cfm_mesh *mesh, cfm_box *boxes, int count, cfm_feet *feet);

#endif
