/* Reading a lattice where the central window holds a gap. */
#ifndef CFM_FIELDS_SAMPLES_GAPS_H
#define CFM_FIELDS_SAMPLES_GAPS_H

#include "core/fields/samples/fit.h"

/* A window may miss the point by this many samples, summed over the axes. */
enum { CFM_OVERHANG = 2, CFM_GAP_MAP = 2 * (CFM_MAX_LAGRANGE + CFM_OVERHANG) + 1 };

/* Keeps what it has learnt about the last cell, for the next point in it. */
typedef struct {
    const cfm_lattice *lattice;
    int degree;
    bool has_map, has_fit;
    int cell[3];
    int low[3], size[3];                      /* the samples that the map covers */
    uint32_t valid[CFM_GAP_MAP][CFM_GAP_MAP]; /* a bit for each sample of a row */
    cfm_fit fit;
} cfm_gap_reader;

static inline void cfm_gap_reader_init(cfm_gap_reader *reader, const cfm_lattice *lattice,
                                       int degree)
{
    reader->lattice = lattice;
    reader->degree = degree;
    reader->has_map = false;
}

/* The jet along the lattice's axes. Returns the degree used, or -1 if no sample is near. */
int cfm_gap_reader_evaluate(cfm_gap_reader *reader, const double t[3], int derivatives,
                            double jet[CFM_JET]);

#endif
