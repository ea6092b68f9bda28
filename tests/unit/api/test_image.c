/* Reading images of voxels, whole and in parts. */
#include "tests/unit/api/testing.h"

#include <stdio.h>

/* More along z than are staged at once. */
enum { NX = 5, NY = 4, NZ = 40 };

static const char *const orders[] = {"xyz", "xzy", "yxz", "yzx", "zxy", "zyx"};

static int16_t label_at(size_t x, size_t y, size_t z)
{
    static const int16_t labels[] = {-7, 0, 300};
    return labels[(x * x + 2 * y + z * (x + 1) + z * z / 7) % 3];
}

static bool give_file(void *user, const char *name, api_body *contents, api_fault *fault)
{
    (void)name;
    (void)fault;
    *contents = (api_body){.data = user, .size = sizeof(int16_t[NX][NY][NZ])};
    return true;
}

/* A raw file whose indices run along the axes of `order`. */
static api_job *read_image(const char *order, const char *voxels, int16_t *file, api_fault *fault)
{
    const size_t shape[] = {NX, NY, NZ};
    for (size_t i = 0; i < (size_t)NX * NY * NZ; i++) {
        size_t at[3];
        for (size_t k = 3, rest = i; k-- > 0; rest /= shape[order[k] - 'x'])
            at[order[k] - 'x'] = rest % shape[order[k] - 'x'];
        file[i] = label_at(at[0], at[1], at[2]);
    }
    char text[400];
    int size =
        snprintf(text, sizeof text,
                 "{\"grid\": {\"spacing\": 2, \"shape\": [5, 4, 40]}, \"array_axes\": \"%s\", "
                 "\"report\": {\"conductivity\": true}, \"voxels\": {%s}}",
                 order, voxels);
    api_limits limits = api_default_limits();
    return api_job_read_with_files(&(api_body){.data = text, .size = (size_t)size},
                                   &(api_files){give_file, .user = file}, &limits,
                                   API_SOLVE_IN_PARTS, fault);
}

#define IMAGE "{\"file\": \"a\", \"dtype\": \"int16\"}"
#define LABELS "\"labels\": " IMAGE ", \"materials\": "

static void assert_box(const api_job *labelled, const api_job *graded, const size_t *first,
                       const size_t *count)
{
    uint16_t regions[NX * NY * NZ];
    double beta[NX * NY * NZ];
    api_fault fault;
    assert_true(api_job_read_voxels(labelled, first, count, regions, &fault));
    assert_true(api_job_read_voxels(graded, first, count, beta, &fault));
    for (size_t n = 0; n < count[0] * count[1] * count[2]; n++) {
        double label = label_at(first[0] + n / count[2] / count[1],
                                first[1] + n / count[2] % count[1], first[2] + n % count[2]);
        assert_true(api_job_region_label(labelled, regions[n]) == label && beta[n] == label);
    }
}

static void a_box_is_the_same_in_every_order_of_axes(void **state)
{
    (void)state;
    static const size_t boxes[][2][3] = {{{0, 0, 0}, {NX, NY, NZ}}, {{1, 2, 3}, {3, 2, 35}},
                                         {{0, 1, 7}, {NX, 3, 1}},   {{2, 3, 9}, {3, 1, 1}},
                                         {{4, 0, 8}, {1, NY, 32}},  {{4, 3, 39}, {1, 1, 1}}};
    for (size_t i = 0; i < sizeof orders / sizeof *orders; i++) {
        int16_t file[NX * NY * NZ];
        api_fault fault;
        api_job *labelled = read_image(
            orders[i], LABELS "{\"300\": {}, \"-7\": {}, \"0\": {}, \"1\": {}}", file, &fault);
        api_job *graded = read_image(orders[i], "\"beta\": " IMAGE, file, &fault);
        assert_true(labelled && graded);
        assert_int_equal(api_job_slowest_axis(labelled), orders[i][0] - 'x');
        assert_true(api_job_region_label(labelled, 0) == -7 &&
                    api_job_region_label(labelled, 3) == 300);
        for (size_t b = 0; b < sizeof boxes / sizeof *boxes; b++)
            assert_box(labelled, graded, boxes[b][0], boxes[b][1]);
        api_job_destroy(labelled);
        api_job_destroy(graded);
    }
}

static void a_label_with_no_material_lists_those_found(void **state)
{
    (void)state;
    int16_t file[NX * NY * NZ];
    uint16_t regions[NX * NY * NZ];
    api_fault fault;
    api_job *job = read_image("zyx", LABELS "{\"0\": {}, \"-7\": {}}", file, &fault);
    assert_non_null(job);
    assert_false(api_job_read_voxels(job, (size_t[3]){0}, (size_t[]){NX, NY, NZ}, regions, &fault));
    assert_fault(&fault, 422, "/voxels/materials",
                 "the label 300 has no material, and the image has the labels -7, 0, 300");
    api_job_destroy(job);
}

static void the_box_follows_from_the_image(void **state)
{
    (void)state;
    api_fault fault = {0};
    api_job *job =
        read_text("{'grid':{'min':[1,0,0],'spacing':[2,3,0.5]},'array_axes':'zyx',"
                  "'voxels':{'beta':[[[1,2,3]],[[4,5,6]]]},'report':{'conductivity':'x'}}",
                  NULL, API_SOLVE, &fault);
    assert_string_equal(fault.detail, "");
    const api_job_facts *facts = api_job_get_facts(job);
    assert_memory_equal(facts->shape, ((size_t[]){3, 1, 2}), sizeof facts->shape);
    assert_memory_equal(facts->max, ((double[]){7, 3, 1}), sizeof facts->max);
    api_job_destroy(job);
}

static void faults_are_named(void **state)
{
    (void)state;
#define VOXELS(grid, voxels) "{'boundary':{'dirichlet':0},'grid':{" grid "},'voxels':{" voxels "}"
#define SQUARE "'labels':[[0,1],[1,0]],'materials':"
    static const char *const faults[][3] = {
        {VOXELS("", "'beta':[[1,2],[3,4]]") "}", "/grid", "\"spacing\""},
        {VOXELS("'spacing':-1", "'beta':[[1,2],[3,4]]") "}", "/grid/spacing", "positive"},
        {VOXELS("'spacing':1", "'beta':'1+x'") "}", "/grid/shape", "missing"},
        {VOXELS("'spacing':1,'shape':[2,3]", SQUARE "{}") "}", "/voxels/labels", "needs [2, 3]"},
        {VOXELS("'spacing':1", "'labels':'a.tif'") "}", "/voxels/labels", "{\"file\": \"a.tif\"}"},
        {VOXELS("'spacing':1", "'labels':[[0,1],[1,0]]") "}", "/voxels/materials", "missing"},
        {VOXELS("'spacing':1", SQUARE "{'pore':{}}") "}", "/voxels/materials/pore", "whole number"},
        {VOXELS("'spacing':1", SQUARE "{'1':{},'1.0':{}}") "}", "/voxels/materials",
         "two materials"},
        {VOXELS("'spacing':1", SQUARE "{'0':{},'1':{'beta':-1}}") "}", "/voxels/materials/1/beta",
         "or 0"},
        {VOXELS("'spacing':1", "'labels':[[0,0.5],[0,0]],'materials':{'0':{}}") "}",
         "/voxels/labels", "0.5"},
        {VOXELS("'spacing':1", SQUARE "{'0':{},'1':{}}") ",'interfaces':{'level_set':'x'}}",
         "/interfaces", "one or the other"},
    };
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        api_fault fault = {0};
        assert_null(read_text(faults[i][0], NULL, API_SOLVE, &fault));
        assert_fault(&fault, 422, faults[i][1], faults[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_box_is_the_same_in_every_order_of_axes),
        cmocka_unit_test(a_label_with_no_material_lists_those_found),
        cmocka_unit_test(the_box_follows_from_the_image),
        cmocka_unit_test(faults_are_named),
    };
    return cmocka_run_group_tests_name("image", tests, NULL, NULL);
}
