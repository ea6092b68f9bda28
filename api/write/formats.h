/* The script of each format. */
#ifndef CFM_API_WRITE_FORMATS_H
#define CFM_API_WRITE_FORMATS_H

#include "api/write/script.h"

/* `arrays` has bit k set for each api_array_id k to be shown. A format that holds one array takes
 * the first. */
typedef void api_format_writer(api_script *script, unsigned arrays);
api_format_writer api_write_json;
api_format_writer api_write_raw, api_write_npy, api_write_bundle;
api_format_writer api_write_vti, api_write_vtp;
api_format_writer api_write_csv, api_write_dx;

static inline api_array_id api_first_array(unsigned arrays)
{
    return __builtin_ctz(arrays);
}

/* NumPy's name for an array's type, and its lengths with `joint` between them. */
const char *api_dtype_of(api_array_id array);
api_word_list api_shape_of(const api_result *result, api_array_id array, const char *joint);

/* What comes before an array in a .npy file, which aligns it to 64 bytes. */
typedef struct {
    unsigned char bytes[128];
} api_npy_header;

api_npy_header api_npy_header_of(const api_result *result, api_array_id array);

#endif
