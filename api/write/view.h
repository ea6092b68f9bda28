/* What a view asks of a result. */
#ifndef CFM_API_WRITE_VIEW_H
#define CFM_API_WRITE_VIEW_H

#include "api/render.h"

/* Checks the view as api_view_check does, and gives the arrays that it shows, as bits. */
bool api_view_select(const api_view *view, const api_result *result, unsigned *arrays,
                     api_fault *fault);

#endif
