/* The zones' coefficients, as the fits and the linear system need them.
 *
 * The fast solvers take lap u - shift u with one shift. So zones form families, each with a shift
 * near its c / beta, and each family is solved for by itself. What a zone's equation has beyond its
 * family's is iterated on, and such a zone is called uneven. */
#ifndef CFM_FITS_MEDIA_H
#define CFM_FITS_MEDIA_H

#include "core/schemes/cfm/fits/conditions.h"
#include "core/schemes/cfm/fits/correction.h"
#include "core/schemes/cfm/fits/trefftz.h"

enum { CFM_MAX_FAMILIES = 24 };

/* Below this ratio of betas, a floating body's level is held well enough without further care. */
#define CFM_FLOATING_CONTRAST 3.0

typedef struct {
    size_t nodes;
    double beta;     /* a typical one */
    double decay[2]; /* the least and the greatest c / beta */
    int family;      /* a body takes that of the zone around it */
    bool uneven;
} cfm_zone_medium;

struct cfm_media {
    cfm_zone_medium *zones;
    int family_count;
    double shifts[CFM_MAX_FAMILIES];
    bool plain;  /* every beta is one number, and nothing reacts */
    bool uneven; /* some zone is */
    /* Whether the flux balance can hold the level of every floating body. If not, the fits must
     * keep the errors of a low beta from reaching a high one. */
    bool balanced;
    double isolation; /* the greatest resistance times beta, over the length of the box */

    double *roots, *reactions; /* s and p at the nodes; NULL unless some zone is uneven */
    cfm_continued terms[CFM_TERMS];
    cfm_trefftz_tables *tables; /* NULL if plain */
    cfm_conditions conditions;
};

/* Also sets the media and their terms in `corrections`. Release `media` after failure too. */
cfm_status cfm_media_build(cfm_work *work, cfm_corrections *corrections, cfm_media *media);
void cfm_media_release(cfm_media *media);

static inline double cfm_zone_shift(const cfm_media *media, int zone)
{
    return media->shifts[media->zones[zone].family];
}

/* The least eigenvalue of -lap in the box, roughly. */
double cfm_box_eigenvalue(const cfm_grid *grid);

/* Whether a ghost on a coupled surface is the row's own side's fit less u, and not the difference
 * of the two sides' fits. That is a little less accurate, but owes nothing to the other side. */
static inline bool cfm_surface_extrapolates(const cfm_corrections *corrections, int surface)
{
    return !corrections->media->balanced ||
           cfm_surface_body(corrections->atlas, surface) != CFM_NO_BODY;
}

#endif
