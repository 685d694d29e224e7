"""The machine for which a job is compiled. It is itself compiled once, so a new job starts at once.

An instruction is a row (operation, target, first, second). Variables, constants and intermediate
results are floats in one block of memory; true is 1 and false is 0.
"""

import math

import numpy as np

from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import pointer_at

# memory[target] = calculate(operation, memory[first], memory[second])
COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, ROUND, SIGN, POWER, QUOTIENT = range(10)
LESS, NOT_GREATER, EQUAL, NOT_LESS, GREATER, NOT_EQUAL, OR, NOT = range(10, 18)
ABS, ENTIER, SQRT, SIN, COS, ARCTAN, LN, EXP = range(18, 26)

FETCH = 26  # memory[target] = memory[first + memory[second]]
STORE = 27  # memory[target + memory[second]] = memory[first]
CHECK = 28  # fail unless first <= memory[target] <= second
SKIP_UNLESS = 29  # go on at the instruction `target` if memory[first] is false
JUMP = 30  # go on at the instruction memory[target], but fail if the run has used up its work

FINISHED = -1
MAX_WORK = 100_000_000  # under a second, so Ctrl-C never waits longer
_LONGEST_PRODUCT = 64


@kernel
def run(program_address: int, length: int, memory_address: int) -> int:
    """Carry out a program; return FINISHED, or the place of the instruction that failed."""
    program, memory = pointer_at(program_address, np.int64), pointer_at(memory_address, np.float64)
    place = work = 0
    while place < length:
        operation, target = program[4 * place], program[4 * place + 1]
        first, second = program[4 * place + 2], program[4 * place + 3]
        work += 1
        if operation < FETCH:
            memory[target] = calculate(operation, memory[first], memory[second])
        elif operation == FETCH:
            memory[target] = memory[first + int(memory[second])]
        elif operation == STORE:
            memory[target + int(memory[second])] = memory[first]
        elif operation == CHECK:
            if not first <= memory[target] <= second:
                return place
        elif operation == JUMP:
            if work > MAX_WORK:
                return place
            place = int(memory[target]) - 1
        elif memory[first] == 0.0:
            place = target - 1
        place += 1
    return FINISHED


@routine
def calculate(operation: int, a: float, b: float) -> float:
    """The compiler calls this too, on what is known before the run."""
    if operation == COPY:
        return a
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == NEGATE:
        return -a
    if operation == ROUND:
        return np.floor(a + 0.5)
    if operation == SIGN:
        return np.sign(a)
    if operation == POWER:
        return _power(a, b)
    if operation == QUOTIENT:
        return np.trunc(a / b)
    if operation <= NOT:
        return 1.0 if _holds(operation, a, b) else 0.0
    return _function(operation, a)


@routine
def _power(base: float, exponent: float) -> float:
    """ALGOL's power: for a whole exponent, the base multiplied by itself."""
    if not abs(exponent) <= _LONGEST_PRODUCT or exponent != np.floor(exponent):
        return math.pow(base, exponent)
    product = 1.0
    for _ in range(int(abs(exponent))):
        product *= base
    return product if exponent >= 0.0 else 1.0 / product


@routine
def _holds(operation: int, a: float, b: float) -> bool:
    if operation == LESS:
        return a < b
    if operation == NOT_GREATER:
        return a <= b
    if operation == EQUAL:
        return a == b
    if operation == NOT_LESS:
        return a >= b
    if operation == GREATER:
        return a > b
    if operation == NOT_EQUAL:
        return a != b
    return a + b > 0.0 if operation == OR else a == 0.0


@routine
def _function(operation: int, a: float) -> float:
    if operation == ABS:
        return abs(a)
    if operation == ENTIER:
        return np.floor(a)
    if operation == SQRT:
        return math.sqrt(a)
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == ARCTAN:
        return math.atan(a)
    return math.log(a) if operation == LN else math.exp(a)
