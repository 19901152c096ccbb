/* The loops that do one operation of machine.h or ball.h on many numbers.
 *
 * They take most of the time of a build. So machine_loops.c and ball_loops.c define them, and
 * setup.py compiles those side by side.
 */
#ifndef SOBIT_LOOPS_H
#define SOBIT_LOOPS_H

#include <stdatomic.h>

#include "ball.h"

enum { UNROLLED = 9 };

/* The name, the kind of result, the kinds of operands, and the loops of the machine and of balls:
 * ALL the unrolled ones, the FEW that the references for 24, 64 and 128 bits take, ONE for any
 * number of limbs, or NO loop.
 * Kinds: n a number, v a vector of numbers along the last axis, i int64, b int8, d double.
 */
#define OPERATIONS(X)                     \
    X(add, 'n', "nn", ALL, FEW)           \
    X(subtract, 'n', "nn", ALL, FEW)      \
    X(total, 'n', "vv", NO, FEW)          \
    X(multiply, 'n', "nn", ALL, FEW)      \
    X(dot, 'n', "vv", ALL, FEW)           \
    X(series, 'n', "vv", NO, FEW)         \
    X(reciprocal, 'n', "n", ALL, NO)      \
    X(divide, 'n', "nn", NO, FEW)         \
    X(scale, 'n', "ni", ALL, FEW)         \
    X(enter, 'n', "iii", ALL, FEW)        \
    X(enter_double, 'n', "d", NO, FEW)    \
    X(compose, 'n', "n", NO, ONE)         \
    X(negative, 'n', "n", ALL, ONE)       \
    X(absolute, 'n', "n", ALL, ONE)       \
    X(sign, 'n', "n", ALL, ONE)           \
    X(maximum, 'n', "nn", ALL, FEW)       \
    X(minimum, 'n', "nn", ALL, FEW)       \
    X(compare, 'b', "nn", ALL, FEW)       \
    X(exponent, 'i', "n", ALL, ONE)       \
    X(whole_part, 'i', "n", ONE, NO)      \
    X(radius_double, 'd', "n", NO, ONE)   \
    X(nearest_double, 'd', "n", ONE, ONE)

#define NAME_OPERATION(name, result, operands, machine, ball) name##_index,
enum { OPERATIONS(NAME_OPERATION) OPERATION_COUNT };

/* By operation and number of limbs. Entry 0 serves any number that has no loop of its own. */
extern Loop *const machine_loops[OPERATION_COUNT][UNROLLED + 1];
extern Loop *const ball_loops[OPERATION_COUNT][UNROLLED + 1];

/* A loop that `makes_balls` sets serial numbers aside for them, since other threads make balls too. */
extern _Atomic limb next_serial;

#define LOOP(operation, makes_balls, suffix, limbs)                                          \
    static Status operation##_##suffix(const Model *shared, ptrdiff_t count,                 \
                                       char *const *data, const ptrdiff_t *steps)            \
    {                                                                                        \
        const Model model = *shared;                                                         \
        char *out = data[0], *x = data[1], *y = data[2], *z = data[3];                       \
        const ptrdiff_t out_step = steps[0], x_step = steps[1], y_step = steps[2],           \
                        z_step = steps[3];                                                   \
        const limb serial = makes_balls ? atomic_fetch_add(&next_serial, (limb)count) : 0;   \
        for (ptrdiff_t i = 0; i < count; i++) {                                              \
            Status status = operation(limbs, &model, out + i * out_step,                     \
                                      (limb *)(x + i * x_step), (limb *)(y + i * y_step),    \
                                      (limb *)(z + i * z_step));                             \
            if (UNLIKELY(status))                                                            \
                return status;                                                               \
            limb *made = (limb *)(makes_balls ? out + i * out_step : NULL);                  \
            if (makes_balls && made[SERIAL] == FRESH)                                        \
                made[SERIAL] = serial + (limb)i;                                             \
        }                                                                                    \
        return DONE;                                                                         \
    }

#define NO_LOOPS(f, b)
#define ONE_LOOPS(f, b) LOOP(f, b, any, model.limbs)
#define FEW_LOOPS(f, b) ONE_LOOPS(f, b) LOOP(f, b, 3, 3) LOOP(f, b, 4, 4) LOOP(f, b, 6, 6)
#define ALL_LOOPS(f, b)                                                                   \
    FEW_LOOPS(f, b) LOOP(f, b, 1, 1) LOOP(f, b, 2, 2) LOOP(f, b, 5, 5) LOOP(f, b, 7, 7) \
    LOOP(f, b, 8, 8) LOOP(f, b, 9, 9)
#define NO_NAMES(f) NULL
#define ONE_NAMES(f) f##_any
#define FEW_NAMES(f) f##_any, [3] = f##_3, [4] = f##_4, [6] = f##_6
#define ALL_NAMES(f) f##_any, f##_1, f##_2, f##_3, f##_4, f##_5, f##_6, f##_7, f##_8, f##_9

#endif
