/* The quadrature points of the walls and the surfaces, for callers with integrands of their own. */
#ifndef CFM_READOUT_BOUNDARY_H
#define CFM_READOUT_BOUNDARY_H

#include "core/schemes/cfm/quadrature/facet.h"

/* The box, or one face of it, with the edges that the surfaces cut there. */
typedef struct {
    cfm_domain domain;
    int face; /* or -1 for the box */
    int order;
    cfm_list edges; /* cfm_cut_edge */
} cfm_stage;

/* The facet of one of its edges, and the rule that corrects the sum over the nodes there. */
void cfm_stage_lay(const cfm_stage *stage, size_t edge, cfm_surface_facet *facet, cfm_rule *rule);

/* The nodes of a face, in C order. Returns the node's weight. */
size_t cfm_stage_count_nodes(const cfm_stage *stage);
double cfm_stage_node(const cfm_stage *stage, size_t number, int index[3]);

/* Appends a cfm_boundary_point for each point of a face, or of the surfaces in the box. */
bool cfm_stage_list_points(cfm_pool *pool, const cfm_stage *stage, cfm_list *points);

#endif
