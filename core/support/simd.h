/* Vector code, chosen at run time. */
#ifndef CFM_SUPPORT_SIMD_H
#define CFM_SUPPORT_SIMD_H

/* Marks a static function to be compiled for AVX-512, AVX2 and the baseline. arm64 always has
 * NEON, and sanitized builds need only one version. */
#if !defined(__x86_64__) || defined(__clang__) || defined(__SANITIZE_ADDRESS__) ||                 \
    defined(__SANITIZE_THREAD__)
#define CFM_KERNEL
#elif __GNUC__ >= 12
#define CFM_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define CFM_KERNEL __attribute__((target_clones("avx512f", "avx2", "default")))
#endif

/* A helper that takes on the instruction set of the kernel that calls it. */
#define CFM_INLINE static inline __attribute__((always_inline))

enum { CFM_LANES = 8, CFM_QUAD = 4 };

/* Eight doubles at any alignment; may point into an array of double. */
typedef double cfm_vector
    __attribute__((vector_size(CFM_LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Four. GCC handles vectors wider than the processor's poorly, so the hottest loops use these, or
 * leave the width to it with "omp simd". */
typedef double cfm_quad
    __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Picks four lanes from the eight of two of them. */
#if defined(__clang__) || __GNUC__ >= 12
#define CFM_SHUFFLE __builtin_shufflevector
#else
typedef long long cfm_lane_numbers __attribute__((vector_size(4 * sizeof(long long))));
#define CFM_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (cfm_lane_numbers){__VA_ARGS__})
#endif

#endif
