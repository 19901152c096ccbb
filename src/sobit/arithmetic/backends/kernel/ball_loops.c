/* The loops of the operations on balls. */

#include "ball_sums.h"
#include "loops.h"

_Atomic limb next_serial = 1;

#define DEFINE_LOOPS(name, result, operands, machine, ball) ball##_LOOPS(ball_##name, (result == 'n'))
OPERATIONS(DEFINE_LOOPS)

#define LIST_LOOPS(name, result, operands, machine, ball) {ball##_NAMES(ball_##name)},
Loop *const ball_loops[OPERATION_COUNT][UNROLLED + 1] = {OPERATIONS(LIST_LOOPS)};
