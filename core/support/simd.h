/* Vector code, chosen at run time. */
#ifndef CFM_SUPPORT_SIMD_H
#define CFM_SUPPORT_SIMD_H

/* Marks a static function to be compiled for AVX-512, AVX2 and the baseline. arm64 always has
 * NEON, and sanitized builds need only one version. */
#if defined(__x86_64__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define CFM_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define CFM_KERNEL
#endif

/* A helper that takes on the instruction set of the kernel that calls it. */
#define CFM_INLINE static inline __attribute__((always_inline))

enum { CFM_LANES = 8 };

/* Eight doubles at any alignment; may point into an array of double. */
typedef double cfm_vector
    __attribute__((vector_size(CFM_LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

#endif
