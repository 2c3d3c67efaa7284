/* Which instruction sets this processor runs. */
#ifndef PYDSC_CPU_H
#define PYDSC_CPU_H

#if defined(__x86_64__)
#define PYDSC_X86 1
#else
#define PYDSC_X86 0
#endif

typedef enum { SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512 } simd_level;

/* The highest level that both the processor and the operating system support. */
static inline simd_level cpu_simd_level(void)
{
#if PYDSC_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return SIMD_AVX512;
    if (__builtin_cpu_supports("avx2"))
        return SIMD_AVX2;
#endif
    return SIMD_PORTABLE;
}

#endif
