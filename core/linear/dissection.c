/* Nested dissection: a plane of nodes cuts the box in two, and is numbered after both halves. An
 * extra unknown joins the first plane that its neighbours straddle. */
#include "core/linear/sparse.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { LEAF_NODES = 8 };

typedef struct {
    const cfm_grid *grid;
    cfm_node_box *reach; /* of each extra unknown */
    int *place;
    int next; /* numbers are given out from the last down */
} dissection;

static void include(cfm_node_box *whole, const cfm_node_box *part)
{
    for (int k = 0; k < 3; k++) {
        whole->low[k] = part->low[k] < whole->low[k] ? part->low[k] : whole->low[k];
        whole->high[k] = part->high[k] > whole->high[k] ? part->high[k] : whole->high[k];
    }
}

static void find_reach(const dissection *job, const cfm_border *border)
{
    size_t nodes = cfm_grid_nodes(job->grid);
    for (size_t e = 0; e < border->extra_unknowns; e++)
        job->reach[e] = (cfm_node_box){{INT_MAX, INT_MAX, INT_MAX}, {-1, -1, -1}};
    for (int extras = 0; extras < 2; extras++)
        for (size_t i = 0; i < border->count; i++) {
            const cfm_entry *entry = &border->entries[i];
            size_t later = entry->row > entry->column ? entry->row : entry->column;
            size_t earlier = entry->row + entry->column - later;
            if (later < nodes || (earlier >= nodes) != extras)
                continue;
            cfm_node_box node;
            cfm_grid_index(job->grid, extras ? 0 : earlier, node.low);
            memcpy(node.high, node.low, sizeof node.high);
            include(&job->reach[later - nodes], extras ? &job->reach[earlier - nodes] : &node);
        }
}

static void number(dissection *job, cfm_node_box part, const int *extras, int count)
{
    for (int i = count - 1; i >= 0; i--)
        job->place[cfm_grid_nodes(job->grid) + (size_t)extras[i]] = --job->next;
    int at[3];
    for (at[0] = part.high[0]; at[0] >= part.low[0]; at[0]--)
        for (at[1] = part.high[1]; at[1] >= part.low[1]; at[1]--)
            for (at[2] = part.high[2]; at[2] >= part.low[2]; at[2]--)
                job->place[cfm_grid_node(job->grid, at)] = --job->next;
}

/* Moves to the front the extra unknowns that lie wholly on one side of a plane, and counts them. */
static int separate(const dissection *job, int *extras, int count, int axis, int cut, bool above)
{
    int found = 0;
    for (int i = 0; i < count; i++) {
        int extra = extras[i];
        if (above ? job->reach[extra].low[axis] <= cut : job->reach[extra].high[axis] >= cut)
            continue;
        extras[i] = extras[found];
        extras[found++] = extra;
    }
    return found;
}

/* The depth is the logarithm of the count of nodes. */
static void dissect(dissection *job, cfm_node_box part, int *extras, int count)
{
    int axis = 0;
    double nodes = 1;
    for (int k = 0; k < 3; k++) {
        nodes *= part.high[k] - part.low[k] + 1;
        axis = part.high[k] - part.low[k] > part.high[axis] - part.low[axis] ? k : axis;
    }
    if (nodes <= LEAF_NODES) {
        number(job, part, extras, count);
        return;
    }
    bool ring = job->grid->periodic[axis] && part.low[axis] == 0 &&
                part.high[axis] == job->grid->shape[axis] - 2;
    int cut = ring ? 0 : (part.low[axis] + part.high[axis]) / 2;
    int below = separate(job, extras, count, axis, cut, false);
    int above = separate(job, extras + below, count - below, axis, cut, true);
    cfm_node_box parts[3] = {part, part, part};
    parts[0].high[axis] = cut - 1;
    parts[1].low[axis] = cut + 1;
    parts[2].low[axis] = parts[2].high[axis] = cut;
    number(job, parts[2], extras + below + above, count - below - above);
    dissect(job, parts[1], extras + below, above);
    dissect(job, parts[0], extras, below);
}

bool cfm_dissect(const cfm_laplacian *laplacian, const cfm_border *border, int *place)
{
    const cfm_grid *grid = &laplacian->grid;
    int count = (int)border->extra_unknowns;
    dissection job = {grid, cfm_allocate(border->extra_unknowns, sizeof(cfm_node_box)), place,
                      (int)cfm_laplacian_unknowns(laplacian) + count};
    int *extras = cfm_allocate(border->extra_unknowns, sizeof(int));
    bool ready = job.reach && extras;
    cfm_node_box whole;
    for (int k = 0; k < 3; k++) {
        cfm_span span = cfm_laplacian_span(laplacian, k);
        whole.low[k] = span.first;
        whole.high[k] = span.first + span.count - 1;
    }
    for (size_t node = 0; node < cfm_grid_nodes(grid); node++)
        place[node] = -1;
    for (int e = 0; ready && e < count; e++)
        extras[e] = e;
    if (ready) {
        find_reach(&job, border);
        dissect(&job, whole, extras, count);
    }
    free(job.reach);
    free(extras);
    return ready;
}

/* A plane of s nodes, in a box with b nodes of earlier planes around it, is a dense front. */
void cfm_dissection_cost(const cfm_laplacian *laplacian, double *entries, double *operations)
{
    cfm_assert_dim(&laplacian->grid);
    double sides[3];
    double pieces[3] = {1, 1, 1};
    for (int k = 0; k < 3; k++)
        sides[k] = cfm_laplacian_span(laplacian, k).count;
    *entries = *operations = 0;
    while (sides[0] * sides[1] * sides[2] > 0.3) {
        int axis = sides[1] > sides[0];
        axis = laplacian->grid.dim == 3 && sides[2] > sides[axis] ? 2 : axis;
        double s = sides[0] * sides[1] * sides[2] / sides[axis];
        double b = 0;
        for (int k = 0; k < laplacian->grid.dim; k++) {
            double faces = laplacian->grid.periodic[k] ? 2 : 2 - 2 / pieces[k];
            for (int l = 0; l < laplacian->grid.dim; l++)
                faces *= l == k ? 1 : sides[l] + 1;
            b += faces;
        }
        double boxes = pieces[0] * pieces[1] * pieces[2];
        *entries += boxes * s * (s + 2 * b);
        *operations += boxes * s * (2 * s * s / 3 + 2 * s * b + 2 * b * b);
        sides[axis] = (sides[axis] - 1) / 2;
        pieces[axis] *= 2;
    }
}
