/* The loops of the machine's operations. */

#include "loops.h"
#include "machine.h"

#define DEFINE_LOOPS(name, result, operands, machine, ball) machine##_LOOPS(name, false)
OPERATIONS(DEFINE_LOOPS)

#define LIST_LOOPS(name, result, operands, machine, ball) {machine##_NAMES(name)},
Loop *const machine_loops[OPERATION_COUNT][UNROLLED + 1] = {OPERATIONS(LIST_LOOPS)};
