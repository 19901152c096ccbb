/* The loops of formats.h for processors with AVX2. */

#ifdef __x86_64__
#include <math.h>
#include <string.h>

#include "model.h"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define LANES 4
#define LOOPS avx2_loops
#include "formats.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
