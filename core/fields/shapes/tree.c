/* Each node is split across the middle of the longest side of its items' centres. */
#include "core/fields/shapes/tree.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Past UNEVEN_DEPTH nodes are halved by count, so that no tree of 2^32 items is deeper than
 * DEEPEST. */
enum { LEAF_ITEMS = 4, UNEVEN_DEPTH = 60, DEEPEST = UNEVEN_DEPTH + 34 };

typedef struct {
    double centre[3];
    size_t item;
} entry;

static const void *item_at(const cfm_tree *tree, size_t index)
{
    return (const char *)tree->items.items + index * tree->items.size;
}

/* Returns how many entries go to the first child. */
static size_t partition(entry *entries, size_t count)
{
    cfm_extent box = cfm_extent_empty();
    for (size_t i = 0; i < count; i++)
        cfm_extent_include(&box, entries[i].centre);
    int axis = cfm_extent_longest_axis(&box);
    double middle = (box.min[axis] + box.max[axis]) / 2;
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        entry moved = entries[i];
        entries[i] = entries[below];
        entries[below] = moved;
        below += moved.centre[axis] < middle;
    }
    return below > 0 && below < count ? below : count / 2;
}

static void split(cfm_list *nodes, size_t node, entry *entries, size_t first, size_t count,
                  int depth)
{
    size_t children = nodes->count;
    bool is_leaf = count <= LEAF_ITEMS || !cfm_list_extend(nodes, 2);
    ((cfm_tree_node *)nodes->items)[node] = (cfm_tree_node){
        cfm_extent_empty(), (uint32_t)(is_leaf ? first : children), is_leaf ? (uint32_t)count : 0};
    if (is_leaf)
        return;
    size_t below = depth < UNEVEN_DEPTH ? partition(entries + first, count) : count / 2;
    split(nodes, children, entries, first, below, depth + 1);
    split(nodes, children + 1, entries, first + below, count - below, depth + 1);
}

/* Children come after their parent. */
static void fit_boxes(const cfm_tree *tree)
{
    cfm_tree_node *nodes = tree->nodes.items;
    for (size_t n = tree->nodes.count; n-- > 0;) {
        cfm_tree_node *node = &nodes[n];
        for (uint32_t i = 0; i < (node->count ? node->count : 2); i++) {
            cfm_extent part;
            if (node->count)
                tree->type->bound(item_at(tree, node->first + i), &part);
            else
                part = nodes[node->first + i].box;
            cfm_extent_include(&node->box, part.min);
            cfm_extent_include(&node->box, part.max);
        }
    }
}

static bool reorder(cfm_tree *tree, const entry *entries)
{
    cfm_list *items = &tree->items;
    char *sorted = cfm_allocate(items->count, items->size);
    if (!sorted)
        return false;
    for (size_t i = 0; i < items->count; i++)
        memcpy(sorted + i * items->size, item_at(tree, entries[i].item), items->size);
    free(items->items);
    items->items = sorted;
    items->capacity = items->count;
    return true;
}

bool cfm_tree_build(cfm_tree *tree, const cfm_item_type *type, cfm_list *items)
{
    size_t count = items->count;
    *tree = (cfm_tree){type, *items, CFM_LIST(cfm_tree_node)};
    *items = (cfm_list){.size = items->size};
    if (count == 0 || count > UINT32_MAX / 2 || tree->items.failed)
        return count == 0 && !tree->items.failed;
    entry *entries = cfm_allocate(count, sizeof *entries);
    bool done = entries && cfm_list_extend(&tree->nodes, 1);
    for (size_t i = 0; done && i < count; i++) {
        cfm_extent box;
        type->bound(item_at(tree, i), &box);
        entries[i].item = i;
        for (int k = 0; k < 3; k++)
            entries[i].centre[k] = (box.min[k] + box.max[k]) / 2;
    }
    if (done)
        split(&tree->nodes, 0, entries, 0, count, 0);
    done = done && !tree->nodes.failed && reorder(tree, entries);
    free(entries);
    if (done)
        fit_boxes(tree);
    return done;
}

void cfm_tree_release(cfm_tree *tree)
{
    free(tree->items.items);
    free(tree->nodes.items);
    *tree = (cfm_tree){0};
}

cfm_extent cfm_tree_extent(const cfm_tree *tree)
{
    return tree->nodes.count ? ((const cfm_tree_node *)tree->nodes.items)->box : cfm_extent_empty();
}

static double squared_gap(const cfm_extent *box, const double x[3])
{
    double sum = 0;
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        double gap = x[k] - cfm_min(cfm_max(x[k], box->min[k]), box->max[k]);
        sum += gap * gap;
    }
    return sum;
}

const void *cfm_tree_nearest(const cfm_tree *tree, const double x[3], double *distance)
{
    const cfm_tree_node *nodes = tree->nodes.items;
    const void *nearest = NULL;
    struct {
        uint32_t node;
        double gap;
    } waiting[DEEPEST + 1];
    waiting[0].node = 0;
    waiting[0].gap = 0;
    double reach = *distance > 0 ? *distance * *distance : 0;
    for (int count = tree->nodes.count > 0; count-- > 0;) {
        const cfm_tree_node *node = &nodes[waiting[count].node];
        double gap = waiting[count].gap;
        while (gap <= reach && !node->count) {
            double gaps[2] = {squared_gap(&nodes[node->first].box, x),
                              squared_gap(&nodes[node->first + 1].box, x)};
            uint32_t nearer = gaps[1] < gaps[0];
            waiting[count].node = node->first + !nearer;
            waiting[count].gap = gaps[!nearer];
            count += gaps[!nearer] <= reach;
            gap = gaps[nearer];
            node = &nodes[node->first + nearer];
        }
        for (uint32_t i = 0; gap <= reach && i < node->count; i++) {
            const void *item = item_at(tree, node->first + i);
            double found = tree->type->distance(item, x);
            if (found < *distance) {
                nearest = item;
                *distance = found;
                reach = found > 0 ? found * found : 0;
            }
        }
    }
    return nearest;
}

void cfm_tree_visit(const cfm_tree *tree, const cfm_extent *box, cfm_visitor visit, void *user)
{
    const cfm_tree_node *nodes = tree->nodes.items;
    uint32_t waiting[DEEPEST + 2];
    waiting[0] = 0;
    for (int count = tree->nodes.count > 0; count-- > 0;) {
        const cfm_tree_node *node = &nodes[waiting[count]];
        for (uint32_t child = node->first; !node->count && child < node->first + 2; child++) {
            waiting[count] = child;
            count += cfm_extents_meet(&nodes[child].box, box);
        }
        for (uint32_t i = 0; i < node->count; i++)
            if (!visit(user, item_at(tree, node->first + i)))
                return;
    }
}
