/* A hierarchy of bounding boxes over items of one type, to find those near a point or in a box. */
#ifndef CFM_FIELDS_SHAPES_TREE_H
#define CFM_FIELDS_SHAPES_TREE_H

#include "core/support/extent.h"
#include "core/support/list.h"

typedef struct {
    void (*bound)(const void *item, cfm_extent *box);
    /* Never less than the distance to the item's box; within that box it may be negative. */
    double (*distance)(const void *item, const double x[3]);
} cfm_item_type;

typedef struct {
    cfm_extent box;
    uint32_t first; /* of a leaf's items, or of two children side by side */
    uint32_t count; /* of its items; 0 unless it is a leaf */
} cfm_tree_node;

typedef struct {
    const cfm_item_type *type;
    cfm_list items;
    cfm_list nodes; /* the root comes first */
} cfm_tree;

/* Takes over `items`, and reorders them. False when memory runs out; release it all the same. */
bool cfm_tree_build(cfm_tree *tree, const cfm_item_type *type, cfm_list *items);
void cfm_tree_release(cfm_tree *tree);

/* A box around all items; with none, its min is above its max. */
cfm_extent cfm_tree_extent(const cfm_tree *tree);

/* The nearest item, if it is nearer than *distance, which it then lowers. Else NULL. */
const void *cfm_tree_nearest(const cfm_tree *tree, const double x[3], double *distance);

/* Calls `visit`, until it returns false, for every item whose box meets `box`, and for a few more.
 */
typedef bool (*cfm_visitor)(void *user, const void *item);
void cfm_tree_visit(const cfm_tree *tree, const cfm_extent *box, cfm_visitor visit, void *user);

static inline void cfm_subtract(const double a[3], const double b[3], double out[3])
{
    for (int k = 0; k < 3; k++)
        out[k] = a[k] - b[k];
}

static inline double cfm_squared_distance(const double a[3], const double b[3])
{
    double between[3];
    cfm_subtract(a, b, between);
    return cfm_dot(between, between);
}

#endif
