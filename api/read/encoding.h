/* The encodings in which people's tools save text. */
#ifndef CFM_API_READ_ENCODING_H
#define CFM_API_READ_ENCODING_H

#include "api/job.h"

/* Gives the body as UTF-8 without a byte-order mark. UTF-16 and UTF-32, with or without a mark,
 * are converted into *copy, which the caller frees; otherwise *text is a part of the body. A
 * fault's detail reads on from the name of the text. */
bool api_decode_text(const api_body *body, api_body *text, char **copy, api_fault *fault);

#endif
