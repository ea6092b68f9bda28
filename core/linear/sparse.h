/* The system as a sparse matrix, with its unknowns in an order that keeps the factors sparse. */
#ifndef CFM_LINEAR_SPARSE_H
#define CFM_LINEAR_SPARSE_H

#include "core/linear/direct.h"

typedef struct {
    int size;
    int *place;   /* of each node and extra unknown; -1 for a node that is not an unknown */
    double scale; /* the rows of the nodes are multiplied by this, to be near 1 */
    int pinned;   /* the unknown whose diagonal was raised to make L regular, or -1 */
    int *starts, *rows;
    double *values; /* by column */
} cfm_sparse;

/* Release `matrix` after failure too, which is for lack of memory. */
bool cfm_sparse_build(const cfm_laplacian *laplacian, const cfm_border *border, cfm_sparse *matrix);
bool cfm_sparse_merge_repeats(cfm_sparse *matrix); /* sums them; false if memory runs out */
void cfm_sparse_drop_entries(cfm_sparse *matrix);
void cfm_sparse_release(cfm_sparse *matrix);

/* The entries of L + U without pivoting, or some number above `limit`. Negative if memory runs out.
 * `order` gives each unknown's place, or is NULL if they are in order. */
double cfm_sparse_count_fill(const cfm_sparse *matrix, const int *order, double limit);

/* Fills `place` by nested dissection. */
bool cfm_dissect(const cfm_laplacian *laplacian, const cfm_border *border, int *place);

/* What that order costs without a border, roughly: the entries of L + U, and the operations. */
void cfm_dissection_cost(const cfm_laplacian *laplacian, double *entries, double *operations);

#endif
