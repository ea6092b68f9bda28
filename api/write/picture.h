/* A plane of a field as a PNG, with its interfaces drawn. */
#ifndef CFM_API_WRITE_PICTURE_H
#define CFM_API_WRITE_PICTURE_H

#include "api/render.h"
#include "api/text/text.h"

/* Appends the file to *png, or marks it as failed. `range` gets the values at the two ends of the
 * colour map. A vector is shown by its length, and NaN as grey. */
void api_draw_picture(const api_result *result, const api_view *view, api_array_id field,
                      api_text *png, double range[2]);

#endif
