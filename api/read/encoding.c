#include "api/read/encoding.h"

#include <stdlib.h>
#include <string.h>

/* Wide text is converted whole, even to be checked, so it has a limit of its own. */
enum { MAX_WIDE_MEBIBYTES = 256 };

typedef struct {
    size_t width;
    bool big_endian;
} encoding;

static uint32_t unit_at(const unsigned char *bytes, encoding form)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < form.width; i++)
        unit = unit << 8 | bytes[form.big_endian ? i : form.width - 1 - i];
    return unit;
}

/* JSON starts with a mark or with an ASCII character, and either gives the encoding away. */
static encoding detect(const unsigned char *bytes, size_t size)
{
    static const encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        uint32_t first = size >= wide[i].width ? unit_at(bytes, wide[i]) : 0;
        if (first == 0xFEFF || (first > 0 && first < 0x80))
            return wide[i];
    }
    return (encoding){1, false};
}

static char *put_utf8(char *out, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xC0, 0xE0, 0xF0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[more] | code >> (6 * more));
    while (more-- > 0)
        *out++ = (char)(0x80 | ((code >> (6 * more)) & 0x3F));
    return out;
}

/* Returns the end of the output, or NULL if the text is not valid. */
static char *convert(const unsigned char *at, const unsigned char *end, encoding form, char *out)
{
    for (; (size_t)(end - at) >= form.width; at += form.width) {
        uint32_t code = unit_at(at, form);
        if (form.width == 2 && code >> 10 == 0xD800 >> 10 && end - at >= 4 &&
            unit_at(at + 2, form) >> 10 == 0xDC00 >> 10) {
            at += 2;
            code = 0x10000 + ((code & 0x3FF) << 10 | (unit_at(at, form) & 0x3FF));
        }
        if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
            return NULL;
        out = put_utf8(out, code);
    }
    return at == end ? out : NULL;
}

static bool narrow(const api_body *body, encoding form, api_body *text, char **copy,
                   api_fault *fault)
{
    if (body->size > (size_t)MAX_WIDE_MEBIBYTES << 20)
        return api_fail(fault, 422, NULL, "is more than %d MiB of UTF-%zu: save it as UTF-8",
                        MAX_WIDE_MEBIBYTES, 8 * form.width);
    *copy = malloc(body->size + body->size / 2);
    if (!*copy)
        return api_fail_memory(fault);
    const unsigned char *bytes = body->data;
    char *end = convert(bytes, bytes + body->size, form, *copy);
    if (!end)
        return api_fail(fault, 400, NULL,
                        "starts as UTF-%zu but does not go on so: save it as UTF-8, and "
                        "send it with curl's --data-binary, not -d",
                        8 * form.width);
    *text = (api_body){.data = *copy, .size = (size_t)(end - *copy)};
    return true;
}

bool api_decode_text(const api_body *body, api_body *text, char **copy, api_fault *fault)
{
    *copy = NULL;
    *text = *body;
    encoding form = detect(body->data, body->size);
    if (form.width > 1 && !narrow(body, form, text, copy, fault))
        return false;
    while (text->size >= 3 && memcmp(text->data, "\xEF\xBB\xBF", 3) == 0) {
        text->data = (const char *)text->data + 3;
        text->size -= 3;
    }
    return true;
}
