/* A unit box with some level sets, and its geometry. */
#ifndef CFM_TESTS_GEOMETRY_SCENE_H
#define CFM_TESTS_GEOMETRY_SCENE_H

#include "core/geometry/geometry.h"
#include "tests/unit/testing.h"

typedef struct {
    cfm_problem *problem;
    cfm_warnings warnings;
    cfm_error error;
    cfm_work work;
    cfm_geometry geometry;
} scene;

void scene_start(scene *made, int dim, size_t nodes, bool periodic);

/* A `beta` of 0 is left unset. */
void scene_add(scene *made, const char *level_set, double beta, bool covers);
cfm_status scene_build(scene *made);
void scene_release(scene *made);

/* The zone at the node nearest to a point. */
const cfm_zone *scene_zone(const scene *made, double x, double y, double z);

#endif
