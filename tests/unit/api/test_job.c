/* Reading jobs: each fault's status, place and cure, and the limits. */
#include "api/read/files/source.h"
#include "tests/unit/api/testing.h"

#include <stdlib.h>

#define GRID "{'grid':{'min':[0,0],'max':[1,1],'shape':[4,3]}"
#define LEVEL_SET SMALL ",'interfaces':[{'level_set':"

static const struct {
    const char *text;
    int status;
    const char *pointer, *words;
} faults[] = {
    {"", 400, "", "empty"},
    {"{'grid':\n  {oops", 400, "/grid", "line 2, column 4"},
    {SMALL ",}", 400, "", "remove the comma"},
    {SMALL "} // done", 400, "", "no comments"},
    {SMALL ",'beta':True}", 400, "/beta", "write true"},
    {SMALL ",'source':[[1,2,3],[1,2", 400, "/source/1", "cut short"},
    {SMALL ",'description':'caf\xE9'}", 400, "/description", "UTF-8"},
    {SMALL ",'description':'C:\\data'}", 400, "/description", "backslash"},
    {SMALL ",'description':'\\u0000'}", 400, "/description", "escape"},
    {"```json\n{}", 400, "", "Markdown"},
    {"job.json", 400, "", "@job.json"},
    {"[1]", 422, "", "must be an object"},
    {"{}", 422, "/grid", "missing"},
    {GRID "}", 422, "/boundary", "missing"},
    {SMALL ",'sorce':1}", 422, "/sorce", "did you mean \"source\""},
    {SMALL ",'a/b~':1}", 422, "/a~1b~0", "unknown key"},
    {SMALL ",'order':6}", 422, "/order", "belongs in \"solver\""},
    {SMALL ",'beta':1,'beta':2}", 422, "/beta", "twice"},
    {SMALL ",'beta':NaN}", 422, "/beta", "not null or NaN"},
    {SMALL ",'beta':1e999}", 422, "/beta", "infinite"},
    {SMALL ",'beta':0}", 422, "/beta", "positive number"},
    {SMALL ",'source':null}", 422, "/source", "not null"},
    {SMALL ",'source':'f.npy'}", 422, "/source", "{\"file\": \"f.npy\"}"},
    {SMALL ",'source':{'file':'../f.npy'}}", 422, "/source/file", "did not come with the job"},
    {SMALL ",'source':[[1,2],[3]]}", 422, "/source/1", "rectangular"},
    {SMALL ",'source':[[1,2],[3,[4]]]}", 422, "/source/1/1", "must be a number"},
    {SMALL ",'source':[[1,2,3,4],[1,2,3,4],[1,2,3,4]]}", 422, "/source", "\"array_axes\": \"yx\""},
    {SMALL ",'source':[[1,2],[1,2],[1,2]]}", 422, "/source", "cell centres"},
    {SMALL ",'array_axes':'xyz'}", 422, "/array_axes", "xy or yx"},
    {SMALL ",'outputs':['solution','field']}", 422, "/outputs/1", "gradient"},
    {SMALL ",'solver':{'order':5}}", 422, "/solver/order", "4 or 6"},
    {SMALL ",'solver':{'order':6}}", 422, "/solver/order", "equal spacing"},
    {SMALL ",'probes':[[0,0,0]]}", 422, "/probes", "2 coordinates"},
    {SMALL ",'probes':[[0,0],[0,2]]}", 422, "/probes/1", "outside the box"},
    {SMALL ",'interfaces':[{}]}", 422, "/interfaces/0/level_set", "missing"},
    {LEVEL_SET "'x','flux_jump':{'vector':[1]}}]}", 422, "/interfaces/0/flux_jump/vector",
     "2 fields"},
    {LEVEL_SET "'x','inside':{'beta':-1}}]}", 422, "/interfaces/0/inside/beta", "positive"},
    {LEVEL_SET "{}}]}", 422, "/interfaces/0/level_set", "either"},
    {GRID ",'boundary':{'x_min':{'dirichlet':0}}}", 422, "/boundary", "x_max has no condition"},
    {GRID ",'boundary':{'dirichlet':0,'neumann':0}}", 422, "/boundary/neumann", "only one"},
    {GRID ",'boundary':{'periodic':'x','x_min':{}}}", 422, "/boundary/x_min", "periodic"},
    {GRID ",'boundary':{'neumann':0,'z_min':{}}}", 422, "/boundary/z_min", "2-D"},
    {"{'grid':{'min':[0,0],'max':[1,1],'shape':[4.5,3]}}", 422, "/grid/shape", "whole"},
    {"{'grid':{'min':[0,0],'max':[1,1],'shape':[1e20,3]}}", 422, "/grid/shape", "too large"},
    {"{'grid':{'min':[0,0],'max':[1,1],'shape':[4,3],'spacing':1}}", 422, "/grid/spacing",
     "keep one"},
    {"{'grid':{'min':[0,0],'max':[1,'L'],'shape':[4,3]}}", 422, "/grid/max/1", "'L'"},
    {"---\ngrid:\n  min: [0, 0]", 400, "", "YAML"},
    {"# a job\ngrid: {min: [0, 0]}", 400, "", "YAML"},
    {"[grid]\nmin = [0, 0]", 400, "", "TOML"},
    {"solid part\nfacet normal 0 0 1", 400, "", "cfm new"},
    {SMALL ",'source':[[1,2],[3,'n/a']]}", 422, "/source/1/1", "write null"},
    {SMALL ",'source':['n/a',2],'parameters':{'n':1,'a':2}}", 422, "/source/0", "write null"},
    {SMALL ",'source':[1,'about 2']}", 422, "/source/1", "\"about 2\" is not a number"},
    {SMALL ",'source':'scan.TIF'}", 422, "/source", "{\"file\": \"scan.TIF\"}"},
    {SMALL ",'beta':'2,5'}", 422, "/beta", "decimal point"},
    {SMALL ",'parameters':{'R':'N/A'}}", 422, "/parameters/R", "not a number"},
    {SMALL ",'epsilon':80}", 422, "/epsilon", "did you mean \"beta\""},
    {SMALL ",'zzz':1}", 422, "/zzz", "unknown key \"zzz\": use grid, "},
    {GRID ",'boundary':{'left':{'dirichlet':0}}}", 422, "/boundary/left", "did you mean \"x_min\""},
    {GRID ",'boundary':{'x_min':{'open':0}}}", 422, "/boundary/x_min/open", "\"boundary\" itself"},
    {GRID ",'boundary':{'neumann':0,'x_min':[{'where':'y>0','dirichlet':0}]}}", 422,
     "/boundary/x_min/0/where", "no condition where"},
    {SMALL ",'parameters':{'a':'2*b','b':1}}", 422, "/parameters/a", "'b'"},
    {SMALL ",'parameters':{'x':1}}", 422, "/parameters/x", "x is a variable"},
    {SMALL ",'parameters':[1,2]}", 422, "/parameters", "an object"},
    {SMALL ",'beta':{'tensor':[[1,0],[0]]}}", 422, "/beta/tensor", "2 rows of 2"},
    {SMALL ",'beta':{'tensor':[[1,'x'],[0,1]]}}", 422, "/beta/tensor/1/0", "symmetric"},
    {SMALL ",'report':['integrals','capacitance']}", 422, "/report", "an object"},
    {SMALL ",'report':{'conductivity':['z']}}", 422, "/report/conductivity/0", "x or y"},
    {SMALL ",'units':{'capacitance':1}}", 422, "/units/capacitance", "pF"},
    {SMALL ",'charges':[{'at':[0,0]}]}", 422, "/charges/0/charge", "missing"},
    {SMALL ",'charges':[[0,0]]}", 422, "/charges", "2 coordinates and its charge"},
    {SMALL ",'charges':[[0,0,1],[0,null,1]]}", 422, "/charges/1", "missing"},
    {LEVEL_SET "'x','dirichlet':1,'conductor':{}}]}", 422, "/interfaces/0/conductor",
     "takes no other condition"},
    {LEVEL_SET "{'spheres':[[0,0]]}}]}", 422, "/interfaces/0/level_set/spheres", "its radius"},
    {LEVEL_SET "{'spheres':[0,0,1],'probe':-1}}]}", 422, "/interfaces/0/level_set/probe",
     "positive"},
    {LEVEL_SET "{'polygon':[[0,0],[1,0],[0,1]],'probe':1}}]}", 422, "/interfaces/0/level_set/probe",
     "belongs"},
    {"{'grid':{'min':[0],'max':[1,1],'shape':[4,3]}}", 422, "/grid/min", "2 axes"},
};

static void faults_are_named_whether_checking_or_solving(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * (sizeof faults / sizeof *faults); i++) {
        api_fault fault = {0};
        assert_null(read_text(faults[i / 2].text, NULL, i % 2 ? API_SOLVE : API_CHECK, &fault));
        assert_fault(&fault, faults[i / 2].status, faults[i / 2].pointer, faults[i / 2].words);
    }
}

static void every_start_of_a_job_is_a_syntax_error(void **state)
{
    (void)state;
    char text[] =
        LEVEL_SET "[[1e1,-2.5,NaN],[1,2,3],[1,2,3],[1,2,true]],'name':'\\u00e9\xC3\xA9'}]}";
    api_fault fault = {0};
    api_job *job = read_text(text, NULL, API_SOLVE, &fault);
    assert_non_null(job);
    api_job_destroy(job);
    for (size_t length = strlen(text); length-- > 0;) {
        text[length] = 0;
        assert_null(read_text(text, NULL, API_SOLVE, &fault));
        assert_int_equal(fault.status, 400);
    }
}

static void each_limit_holds(void **state)
{
    (void)state;
    const char *text = LEVEL_SET "'x'},{'level_set':'y'}],'probes':[[0,0],[1,1]],"
                                 "'charges':[[0.5,0.5,1],[0.2,0.2,1]]}";
    api_limits limits;
    const struct {
        size_t *limit, enough;
    } cases[] = {{&limits.json_depth, 3}, {&limits.json_values, 14}, {&limits.json_bytes, 101},
                 {&limits.interfaces, 2}, {&limits.probes, 2},       {&limits.nodes, 12},
                 {&limits.items, 2}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        api_fault fault = {0};
        limits = api_default_limits();
        *cases[i].limit = cases[i].enough;
        api_job *job = read_text(text, &limits, API_CHECK, &fault);
        assert_string_equal(fault.detail, "");
        api_job_destroy(job);
        --*cases[i].limit;
        assert_null(read_text(text, &limits, API_CHECK, &fault));
        assert_int_equal(fault.status, 422);
    }
}

static int allocations_left;

static void *failing_malloc(size_t size)
{
    return allocations_left-- == 0 ? NULL : malloc(size);
}

static void a_failed_allocation_in_the_tree_is_a_500(void **state)
{
    (void)state;
    api_job *job = NULL;
    int failures = 0;
    json_set_alloc_funcs(failing_malloc, free);
    for (; !job; failures++) {
        api_fault fault = {0};
        allocations_left = failures;
        job = read_text(LEVEL_SET "'x'}],'probes':[0,0]}", NULL, API_SOLVE, &fault);
        assert_int_equal(fault.status, job ? 0 : 500);
    }
    json_set_alloc_funcs(malloc, free);
    api_job_destroy(job);
    assert_true(failures > 20);
}

static void aligned_doubles_are_used_in_place(void **state)
{
    (void)state;
    static const char head[64] = "\x93NUMPY\x01\x00\x36\x00{'descr':'<f8','fortran_order':False,"
                                 "'shape':(2,),}  \n";
    const double values[] = {1.5, -2};
    _Alignas(double) char bytes[sizeof head + sizeof values + 1];
    for (size_t shift = 0; shift < 2; shift++) {
        api_body file = {.data = bytes + shift, .size = sizeof bytes - 1};
        memcpy(bytes + shift, head, sizeof head);
        memcpy(bytes + shift + sizeof head, values, sizeof values);
        api_source source;
        api_fault fault;
        assert_true(api_source_open(&file, &(api_file_request){.name = "a"}, &source, &fault));
        assert_true(api_source_load(&source, &fault));
        assert_memory_equal(source.array.values, values, sizeof values);
        assert_int_equal((const char *)source.array.values == bytes + sizeof head, shift == 0);
        api_source_close(&source);
    }
}

static void a_fault_stays_text_and_reads_back(void **state)
{
    (void)state;
    api_fault fault;
    api_fault back = {0};
    api_fault_set(&fault, 422, "/a\n", "%s", "\"\xC3\xA9\" \x1B[0m \xFF");
    json_t *document = api_fault_to_json(&fault);
    assert_true(api_fault_from_json(&back, document));
    assert_fault(&back, 422, "/a?", "\"\xC3\xA9\" ?[0m ?");
    json_decref(document);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(faults_are_named_whether_checking_or_solving),
        cmocka_unit_test(every_start_of_a_job_is_a_syntax_error),
        cmocka_unit_test(each_limit_holds),
        cmocka_unit_test(a_failed_allocation_in_the_tree_is_a_500),
        cmocka_unit_test(aligned_doubles_are_used_in_place),
        cmocka_unit_test(a_fault_stays_text_and_reads_back),
    };
    return cmocka_run_group_tests_name("job", tests, NULL, NULL);
}
