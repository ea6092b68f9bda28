/* The one way in which a mesh is cut: every simplex is split at a set of edges, in one order for
 * all, so that neighbours agree on their faces. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_SPLIT_H
#define CFM_SCHEMES_SIMPLEX_MESH_SPLIT_H

#include "core/schemes/simplex/mesh/draft.h"
#include "core/schemes/simplex/mesh/edges.h"

typedef bool (*cfm_edge_filter)(const void *user, uint32_t a, uint32_t b);

typedef struct {
    cfm_draft *draft;
    const uint32_t *cells; /* of the band, with every cell around each edge that is split */
    size_t cell_count;
    cfm_edge_filter chooses;
    const void *user;
    cfm_list edges; /* cfm_edge */
    cfm_map numbers;
    uint32_t *vertices; /* that each edge is split at, or CFM_NONE */
} cfm_splitting;

/* Lists the edges that are chosen, each once. */
cfm_status cfm_splitting_list(cfm_splitting *splitting);

/* Splits those whose `along` is a number. They must still be chosen. */
cfm_status cfm_splitting_apply(cfm_splitting *splitting);
void cfm_splitting_release(cfm_splitting *splitting);

#endif
