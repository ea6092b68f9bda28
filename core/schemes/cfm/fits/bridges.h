/* Where a surface is too rough to fit, or beta jumps and a side is too thin, a link is treated
 * alone. Along it u is taken to be piecewise linear, so the zones that it passes act as resistors
 * in series, as in the method of Liu, Fedkiw and Kang (2000). That is of first order at best, but
 * it conserves flux and obeys the maximum principle, whatever the shape. */
#ifndef CFM_FITS_BRIDGES_H
#define CFM_FITS_BRIDGES_H

#include "core/schemes/cfm/fits/correction.h"

/* Gives a ghost of its own to each link between two nodes that an unfit patch serves. */
cfm_status cfm_bridges_build(cfm_work *work, cfm_patches *patches, cfm_corrections *corrections);

#endif
