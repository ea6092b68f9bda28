/* Stored results, and their rendering. */
#include "api/render.h"
#include "api/text/text.h"
#include "api/write/colours.h"
#include "api/write/walk.h"
#include "tests/unit/api/testing.h"

#include <math.h>
#include <png.h>
#include <stdio.h>
#include <stdlib.h>

enum { VERSION_AT = 12, HEADER_SIZE = 192, PICTURE_SIZE = 40 };

/* The state is an api_text: a stored result, after one byte that spoils its alignment. */
static int store_result(void **state)
{
    static api_text stored;
    api_fault fault;
    api_packed packed = {0};
    cfm_context *context = NULL;
    cfm_result *result = NULL;
    api_job *job = read_text("{'grid':{'min':[0,0],'max':[1,1],'shape':[8,7]},'source':'x',"
                             "'boundary':{'dirichlet':0},'probes':[0.5,0.5],"
                             "'interfaces':[{'level_set':'hypot(x-0.5,y-0.5)-0.3','jump':1}],"
                             "'outputs':['solution','gradient','region','flux','surface']}",
                             NULL, API_SOLVE, &fault);
    bool ok = job && !cfm_context_create(1, &context, NULL) &&
              !cfm_solve(context, api_job_problem(job), &result, NULL) &&
              api_result_pack(job, result, &packed, &fault);
    api_text_add(&stored, " ");
    for (int i = 0; i < packed.piece_count; i++)
        api_text_add_bytes(&stored, packed.pieces[i].iov_base, packed.pieces[i].iov_len);
    ok = ok && stored.size == packed.size + 1 && strlen(packed.summary) == packed.summary_size &&
         (double)packed.size <= api_job_get_facts(job)->result_bytes;
    api_packed_release(&packed);
    cfm_result_destroy(result);
    cfm_context_destroy(context);
    api_job_destroy(job);
    *state = &stored;
    return ok ? 0 : -1;
}

static int free_result(void **state)
{
    free(((api_text *)*state)->data);
    return 0;
}

static api_text render(const api_result *result, api_format format, size_t capacity)
{
    api_fault fault;
    api_text text = {0};
    char piece[4096];
    api_view view = {format, .size = format == API_PNG ? PICTURE_SIZE : 0};
    api_renderer *renderer = api_render_open(result, &view, &fault);
    assert_non_null(renderer);
    for (size_t size = 0; (size = api_render_read(renderer, piece, capacity));)
        api_text_add_bytes(&text, piece, size);
    const api_reply *reply = api_render_reply(renderer);
    bool printed = format == API_JSON || format == API_CSV || format == API_DX || format == API_VTP;
    assert_int_equal(reply->length, printed ? API_UNKNOWN_LENGTH : text.size);
    assert_int_equal(reply->tail != NULL,
                     (format == API_NPY || format == API_RAW) && result->axes[0] == 0);
    if (reply->tail) {
        assert_int_equal(reply->head_size + reply->tail_size, text.size);
        assert_memory_equal(reply->head, text.data, reply->head_size);
        assert_memory_equal(reply->tail, text.data + reply->head_size, reply->tail_size);
    }
    api_render_close(renderer);
    return text;
}

static void the_size_of_reads_does_not_matter(void **state)
{
    const api_text *stored = *state;
    api_result result;
    api_fault fault;
    assert_true(api_result_open(stored->data + 1, stored->size - 1, &result, &fault));
    for (int format = 0; format < API_FORMAT_COUNT; format++) {
        api_text whole = render(&result, format, 4096);
        api_text bytewise = render(&result, format, 1);
        assert_int_equal(whole.size, bytewise.size);
        assert_memory_equal(whole.data, bytewise.data, whole.size);
        free(whole.data);
        free(bytewise.data);
    }
}

static void a_result_cut_short_or_from_the_future_is_refused(void **state)
{
    api_text *stored = *state;
    api_result result;
    api_fault fault;
    for (size_t size = 0; size < stored->size - 1; size++) {
        assert_false(api_result_open(stored->data + 1, size, &result, &fault));
        assert_fault(&fault, 500, "", "damaged");
    }
    stored->data[1 + VERSION_AT]++;
    assert_false(api_result_open(stored->data + 1, stored->size - 1, &result, &fault));
    stored->data[1 + VERSION_AT]--;
    assert_fault(&fault, 500, "", "later release");
}

/* Refused, or still safe to render. Past the header, a step of 53 meets every byte of a double. */
static void damage_never_leads_out_of_bounds(void **state)
{
    api_text *stored = *state;
    int refused = 0;
    for (size_t at = 1; at < stored->size; at += at <= HEADER_SIZE ? 1 : 53) {
        api_result result;
        api_fault fault;
        stored->data[at] ^= 0x41;
        bool opened = api_result_open(stored->data + 1, stored->size - 1, &result, &fault);
        for (int format = 0; opened && format < API_FORMAT_COUNT; format++)
            free(render(&result, format, 4096).data);
        refused += !opened;
        stored->data[at] ^= 0x41;
    }
    assert_true(refused >= 85);
}

/* The folder holds a result as release 0.1 stored it, and the files that it rendered from that. */
static api_text read_format_1(const char *name)
{
    char path[80] = "";
    char piece[4096];
    api_text text = {0};
    api_append(path, sizeof path, "tests/unit/api/format-1/%s", name);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    for (size_t size = 0; (size = fread(piece, 1, sizeof piece, file));)
        api_text_add_bytes(&text, piece, size);
    assert_int_equal(fclose(file), 0);
    return text;
}

/* A picture's bytes depend on the release of zlib, but its pixels do not. */
static api_text pixels_of(api_text png)
{
    unsigned char rgb[3 * PICTURE_SIZE * PICTURE_SIZE];
    png_image image = {.version = PNG_IMAGE_VERSION};
    api_text pixels = {0};
    assert_true(png_image_begin_read_from_memory(&image, png.data, png.size));
    assert_true(PNG_IMAGE_SIZE(image) <= sizeof rgb);
    assert_true(png_image_finish_read(&image, NULL, rgb, 0, NULL));
    api_text_add_bytes(&pixels, rgb, PNG_IMAGE_SIZE(image));
    free(png.data);
    return pixels;
}

static void format_1_renders_as_it_did(void **state)
{
    (void)state;
    static const char *const names[] = {[API_JSON] = "result.json",
                                        [API_NPY] = "solution.npy",
                                        [API_VTI] = "result.vti",
                                        [API_PNG] = "solution.png"};
    api_text stored = read_format_1("stored");
    api_result result;
    api_fault fault;
    assert_true(api_result_open(stored.data, stored.size, &result, &fault));
    for (int format = 0; format <= API_PNG; format++) {
        if (!names[format])
            continue;
        api_text then = read_format_1(names[format]);
        api_text now = render(&result, format, 4096);
        if (format == API_PNG) {
            then = pixels_of(then);
            now = pixels_of(now);
        }
        assert_int_equal(now.size, then.size);
        assert_memory_equal(now.data, then.data, then.size);
        free(then.data);
        free(now.data);
    }
    free(render(&result, API_BUNDLE, 4096).data);
    api_view probes = {API_NPY, .has_field = true, .field = API_PROBES};
    assert_null(api_render_open(&result, &probes, &fault));
    assert_fault(&fault, 422, "", "earlier release");
    free(stored.data);
}

static void check_walk(const size_t *shape, const int *axes)
{
    size_t nodes = shape[0] * shape[1] * shape[2];
    double *values = malloc(nodes * sizeof *values);
    api_result result = {3, {shape[0], shape[1], shape[2]}, .arrays = {(unsigned char *)values}};
    for (size_t i = 0; values && i < nodes; i++)
        values[i] = (double)i;
    api_walk walk = api_walk_start(&result, API_SOLUTION, axes, 0);
    unsigned char *buffer = malloc(api_walk_buffer_size(&walk) + 1);
    const unsigned char *block = NULL;
    size_t index[3] = {0};
    size_t right = 0;
    for (size_t count = 0; (count = api_walk_next(&walk, buffer, &block));)
        for (size_t i = 0; i < count; i++) {
            size_t node = (index[0] * shape[1] + index[1]) * shape[2] + index[2];
            right += ((const double *)(const void *)block)[i] == (double)node;
            for (int k = 2; k >= 0 && ++index[axes[k]] == shape[axes[k]]; k--)
                index[axes[k]] = 0;
        }
    free(buffer);
    free(values);
    assert_int_equal(right, nodes);
}

static void walks_follow_every_order_of_axes(void **state)
{
    (void)state;
    static const int orders[6][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                     {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    for (int i = 0; i < 6; i++)
        check_walk((size_t[]){19, 35, 4}, orders[i]);
    check_walk((size_t[]){1100, 1000, 2}, orders[5]); /* a layer beyond the buffer */
}

static void the_colour_map_grows_lighter_in_small_steps(void **state)
{
    (void)state;
    float before[3];
    api_colour_at(0, before);
    for (int step = 1; step <= 32; step++) {
        static const double luminance[] = {0.2126, 0.7152, 0.0722};
        float colour[3];
        double gain = 0;
        api_colour_at(step / 32.0, colour);
        for (int k = 0; k < 3; k++) {
            gain += luminance[k] * (pow(colour[k], 2.2) - pow(before[k], 2.2));
            assert_true(fabsf(colour[k] - before[k]) < 48);
            before[k] = colour[k];
        }
        assert_true(gain > 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_size_of_reads_does_not_matter),
        cmocka_unit_test(a_result_cut_short_or_from_the_future_is_refused),
        cmocka_unit_test(damage_never_leads_out_of_bounds),
        cmocka_unit_test(format_1_renders_as_it_did),
        cmocka_unit_test(walks_follow_every_order_of_axes),
        cmocka_unit_test(the_colour_map_grows_lighter_in_small_steps),
    };
    return cmocka_run_group_tests_name("result", tests, store_result, free_result);
}
