/* glibc's libmvec, which -lm links on x86-64. Its functions are good to 4 ulp. */
#include "core/fields/formula/operations.h"

#include <math.h>

#if defined(__x86_64__) && defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 35)

#include <immintrin.h>

// clang-format off
#define UNARY_FUNCTIONS(X)                                                                         \
    X(EXP, exp) X(LOG, log) X(SIN, sin) X(COS, cos) X(TAN, tan) X(ASIN, asin) X(ACOS, acos)        \
    X(ATAN, atan) X(SINH, sinh) X(COSH, cosh) X(TANH, tanh) X(ASINH, asinh) X(ACOSH, acosh)        \
    X(ATANH, atanh) X(ERF, erf) X(ERFC, erfc) X(CBRT, cbrt) X(EXPM1, expm1) X(LOG1P, log1p)
#define BINARY_FUNCTIONS(X) X(POW, pow) X(ATAN2, atan2)
// clang-format on

/* The names are those of the x86-64 vector function ABI. */
#define DECLARE_UNARY(op, name)                                                                    \
    __m256d avx2_##name(__m256d) __asm__("_ZGVdN4v_" #name);                                       \
    __m512d avx512_##name(__m512d) __asm__("_ZGVeN8v_" #name);
#define DECLARE_BINARY(op, name)                                                                   \
    __m256d avx2_##name(__m256d, __m256d) __asm__("_ZGVdN4vv_" #name);                             \
    __m512d avx512_##name(__m512d, __m512d) __asm__("_ZGVeN8vv_" #name);
UNARY_FUNCTIONS(DECLARE_UNARY)
BINARY_FUNCTIONS(DECLARE_BINARY)

#define AVX2_ENTRY(op, name) [CFM_OP_##op] = avx2_##name,
#define AVX512_ENTRY(op, name) [CFM_OP_##op] = avx512_##name,

__attribute__((target("avx2,fma"))) static void apply_avx2(cfm_op op, size_t vectors, cfm_row a,
                                                           cfm_row b, double *out)
{
    static __m256d (*const unary[])(__m256d) = {UNARY_FUNCTIONS(AVX2_ENTRY)};
    static __m256d (*const binary[])(__m256d, __m256d) = {BINARY_FUNCTIONS(AVX2_ENTRY)};
    for (size_t vector = 0; vector < vectors; vector++)
        for (size_t lane = 0; lane < CFM_LANES; lane += 4) {
            __m256d x = _mm256_loadu_pd(&CFM_AT(a));
            x = op < CFM_OP_POW ? unary[op](x) : binary[op](x, _mm256_loadu_pd(&CFM_AT(b)));
            _mm256_storeu_pd(&out[CFM_HERE], x);
        }
}

__attribute__((target("avx512f"))) static void apply_avx512(cfm_op op, size_t vectors, cfm_row a,
                                                            cfm_row b, double *out)
{
    static __m512d (*const unary[])(__m512d) = {UNARY_FUNCTIONS(AVX512_ENTRY)};
    static __m512d (*const binary[])(__m512d, __m512d) = {BINARY_FUNCTIONS(AVX512_ENTRY)};
    for (size_t v = 0; v < vectors; v++) {
        __m512d x = _mm512_loadu_pd(a.data + v * a.step);
        x = op < CFM_OP_POW ? unary[op](x) : binary[op](x, _mm512_loadu_pd(b.data + v * b.step));
        _mm512_storeu_pd(out + v * CFM_LANES, x);
    }
}

bool cfm_vector_math_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out)
{
    cfm_row last = operands[cfm_op_arity(op) - 1];
    if (__builtin_cpu_supports("avx512dq"))
        apply_avx512(op, vectors, operands[0], last, out);
    else if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        apply_avx2(op, vectors, operands[0], last, out);
    else
        return false;
    return true;
}

#else

bool cfm_vector_math_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out)
{
    (void)op, (void)vectors, (void)operands, (void)out;
    return false;
}

#endif
