#include "api/read/files/tiff_pages.h"

/* Sides are multiplied together, and by the bytes of a pixel. */
enum { LONGEST_SIDE = 1 << 24, MAX_CHANNELS = 4, HEADER_BYTES = 16 };
/* A tile may reach beyond its page, but not so far that a small page takes much memory. */
enum { LARGEST_PADDED_TILE = 2048 * 2048 };

typedef enum {
    SUBFILE_TYPE,
    WIDTH,
    HEIGHT,
    BITS,
    COMPRESSION,
    PHOTOMETRIC,
    FILL_ORDER,
    DESCRIPTION,
    STRIP_OFFSETS,
    CHANNELS,
    STRIP_HEIGHT,
    STRIP_BYTES,
    PLANAR,
    PREDICTOR,
    TILE_WIDTH,
    TILE_HEIGHT,
    TILE_OFFSETS,
    TILE_BYTES,
    SAMPLE_FORMAT,
    TAG_COUNT
} tag;

static const uint16_t tag_numbers[TAG_COUNT] = {
    [SUBFILE_TYPE] = 254,  [WIDTH] = 256,       [HEIGHT] = 257,       [BITS] = 258,
    [COMPRESSION] = 259,   [PHOTOMETRIC] = 262, [FILL_ORDER] = 266,   [DESCRIPTION] = 270,
    [STRIP_OFFSETS] = 273, [CHANNELS] = 277,    [STRIP_HEIGHT] = 278, [STRIP_BYTES] = 279,
    [PLANAR] = 284,        [PREDICTOR] = 317,   [TILE_WIDTH] = 322,   [TILE_HEIGHT] = 323,
    [TILE_OFFSETS] = 324,  [TILE_BYTES] = 325,  [SAMPLE_FORMAT] = 339};

typedef struct {
    const api_tiff *tiff;
    api_tiff_list tags[TAG_COUNT];
} directory;

static uint64_t number_at(const api_tiff *tiff, size_t position, size_t size)
{
    return api_load_bytes((const char *)tiff->file->data + position, size, tiff->big_endian);
}

uint64_t api_tiff_item(const api_tiff *tiff, const api_tiff_list *list, size_t index)
{
    return api_load_bytes(list->items + index * list->size, list->size, tiff->big_endian);
}

bool api_tiff_start(const api_body *file, api_tiff *tiff, api_fault *fault)
{
    const char *bytes = file->data;
    *tiff = (api_tiff){file, *bytes == 'M', .unvisited = file->size};
    bool marked =
        file->size >= HEADER_BYTES && bytes[0] == bytes[1] && (*bytes == 'I' || *bytes == 'M');
    uint64_t version = marked ? number_at(tiff, 2, 2) : 0;
    if (version != '*' && version != '+')
        return api_refuse_file(fault, "is not a TIFF image, or is cut short: save it again");
    tiff->word = version == '*' ? 4 : 8;
    tiff->next = number_at(tiff, tiff->word, tiff->word);
    return true;
}

/* An entry is a tag, a type, a count, and the values if they fit in a word or else their offset. */
static bool read_entry(size_t position, directory *found)
{
    static const unsigned char sizes[] = {[1] = 1, [2] = 1, [3] = 2, [4] = 4, [16] = 8};
    const api_tiff *tiff = found->tiff;
    size_t file_size = tiff->file->size;
    size_t which = 0;
    while (which < TAG_COUNT && tag_numbers[which] != number_at(tiff, position, 2))
        which++;
    if (which == TAG_COUNT)
        return true;
    uint64_t type = number_at(tiff, position + 2, 2);
    uint64_t count = number_at(tiff, position + 4, tiff->word);
    size_t size = type < sizeof sizes ? sizes[type] : 0;
    if (size == 0 || count > file_size)
        return which == DESCRIPTION;
    uint64_t start = position + 4 + tiff->word;
    start = count * size > tiff->word ? number_at(tiff, start, tiff->word) : start;
    if (start > file_size || count * size > file_size - start)
        return false;
    found->tags[which] =
        (api_tiff_list){(const unsigned char *)tiff->file->data + start, count, size};
    return true;
}

static bool read_directory(api_tiff *tiff, directory *found)
{
    size_t count_bytes = tiff->word == 4 ? 2 : 8;
    size_t entry_bytes = 4 + 2 * tiff->word;
    if (tiff->next > tiff->file->size - count_bytes)
        return false;
    uint64_t count = number_at(tiff, tiff->next, count_bytes);
    size_t size = count_bytes + count * entry_bytes + tiff->word;
    if (count > UINT16_MAX || size > tiff->file->size - tiff->next || size > tiff->unvisited)
        return false;
    tiff->unvisited -= size;
    for (size_t i = 0; i < count; i++)
        if (!read_entry(tiff->next + count_bytes + i * entry_bytes, found))
            return false;
    tiff->next = number_at(tiff, tiff->next + size - tiff->word, tiff->word);
    return true;
}

static uint64_t value_of(const directory *found, tag which, uint64_t otherwise)
{
    return found->tags[which].count ? api_tiff_item(found->tiff, &found->tags[which], 0)
                                    : otherwise;
}

static api_unpacker *unpacker_for(uint64_t compression)
{
    static const struct {
        uint64_t compression;
        api_unpacker *unpack;
    } known[] = {{1, api_unpack_plain},
                 {5, api_unpack_lzw},
                 {8, api_unpack_zlib},
                 {32946, api_unpack_zlib},
                 {32773, api_unpack_runs}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (known[i].compression == compression)
            return known[i].unpack;
    return NULL;
}

static bool has_plain_pixels(const directory *found, const api_tiff_page *page)
{
    enum { RGB = 2, PALETTE = 3 };
    size_t bits = page->bits;
    bool whole = bits == 8 || bits == 16 || bits == 32 || bits == 64;
    bool sound = page->kind == 'u'
                     ? whole || (bits >= 1 && bits <= 32)
                     : whole && (page->kind == 'i' || (page->kind == 'f' && bits > 8));
    uint64_t photometric = value_of(found, PHOTOMETRIC, 1);
    bool interleaved = whole && page->channels <= MAX_CHANNELS && value_of(found, PLANAR, 1) == 1 &&
                       page->channels > 1 && (page->channels > 2) == (photometric == RGB);
    bool predicted = page->predictor == API_TIFF_PLAIN ||
                     (whole && page->predictor == API_TIFF_DIFFERENCES) ||
                     (page->kind == 'f' && page->predictor == API_TIFF_FLOAT_DIFFERENCES);
    return sound && predicted && (page->channels == 1 || interleaved) && photometric <= PALETTE &&
           value_of(found, FILL_ORDER, 1) == 1;
}

static bool read_pixel_format(const directory *found, api_tiff_page *page, api_fault *fault)
{
    static const char kinds[] = "?uifu";
    uint64_t format = value_of(found, SAMPLE_FORMAT, 1);
    uint64_t compression = value_of(found, COMPRESSION, 1);
    page->kind = kinds[format < sizeof kinds ? format : 0];
    page->channels = value_of(found, CHANNELS, 1);
    page->bits = value_of(found, BITS, 1);
    page->unpack = unpacker_for(compression);
    /* Only the dictionary coders have a predictor, whatever the tag says. */
    bool predicts = page->unpack == api_unpack_lzw || page->unpack == api_unpack_zlib;
    page->predictor = predicts ? (api_tiff_predictor)value_of(found, PREDICTOR, 1) : API_TIFF_PLAIN;
    if (!page->unpack)
        return api_refuse_file(fault,
                               "has the compression number %zu on page %zu: save it with none, "
                               "PackBits, LZW or deflate",
                               (size_t)compression, found->tiff->pages);
    return has_plain_pixels(found, page) ||
           api_refuse_file(fault,
                           "has pixels of an unusual kind on page %zu (%zu samples of %zu bits): "
                           "save it as grey, with 8, 16 or 32 bits",
                           found->tiff->pages, page->channels, page->bits);
}

static bool read_tiling(const directory *found, api_tiff_page *page)
{
    bool tiled = found->tags[TILE_OFFSETS].count > 0;
    page->width = value_of(found, WIDTH, 0);
    page->height = value_of(found, HEIGHT, 0);
    page->tile_width = value_of(found, TILE_WIDTH, page->width);
    page->tile_height = value_of(found, tiled ? TILE_HEIGHT : STRIP_HEIGHT, page->height);
    page->tile_height = page->tile_height < page->height ? page->tile_height : page->height;
    page->offsets = found->tags[tiled ? TILE_OFFSETS : STRIP_OFFSETS];
    page->byte_counts = found->tags[tiled ? TILE_BYTES : STRIP_BYTES];
    const size_t sides[] = {page->width, page->height, page->tile_width, page->tile_height};
    for (size_t k = 0; k < sizeof sides / sizeof *sides; k++)
        if (sides[k] == 0 || sides[k] > LONGEST_SIDE)
            return false;
    if (page->tile_width * page->tile_height > 2 * page->width * page->height + LARGEST_PADDED_TILE)
        return false;
    page->tiles_across = (page->width + page->tile_width - 1) / page->tile_width;
    page->row_bytes = (page->tile_width * page->channels * page->bits + 7) / 8;
    size_t tiles =
        page->tiles_across * ((page->height + page->tile_height - 1) / page->tile_height);
    return page->offsets.count >= tiles && page->byte_counts.count >= tiles;
}

static bool refuse_directory(size_t page, api_fault *fault)
{
    return api_refuse_file(fault, "is damaged or cut short at the tags of page %zu: save it again",
                           page);
}

bool api_tiff_take_page(api_tiff *tiff, api_tiff_page *page, api_fault *fault)
{
    directory found = {.tiff = tiff};
    if (!read_directory(tiff, &found))
        return refuse_directory(tiff->pages + 1, fault);
    *page = (api_tiff_page){.is_preview = value_of(&found, SUBFILE_TYPE, 0) & 1};
    if (page->is_preview)
        return true;
    tiff->pages++;
    page->description = found.tags[DESCRIPTION];
    return read_pixel_format(&found, page, fault) &&
           (read_tiling(&found, page) || refuse_directory(tiff->pages, fault));
}
