/* The turbo decoder on 8 lanes of AVX2. */
#include "cpu.h"

#if PYDSC_X86
#define LANES 8
#define TARGET __attribute__((target("avx2")))
#define KERNEL_NAME turbo_decode_avx2
#include "turbo_iterate.h"
#include "turbo_single.h"
#endif
