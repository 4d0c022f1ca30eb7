"""The compiled interpreter that runs a program on 32 points at a time. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from ladderkit.analysis.engine.program import CHECK, LANES, RECIPROCAL
from ladderkit.analysis.engine.vectors import (
    WIDTH,
    add,
    add_product,
    add_size,
    divide,
    flag_unless_under,
    load,
    multiply,
    splat,
    store,
    subtract,
    take_product,
)
from ladderkit.netlist.arrays import Floats, Ints

BACKWARD_ERROR = 1e-13  # the most that a row's residual may be, against the sizes of its terms
_TINY, _HUGE = 1e-290, 1e290

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function) -> _Function:
    try:
        return numba.njit(nogil=True, cache=True)(function)  # type: ignore[no-any-return]
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(nogil=True)(function)  # type: ignore[no-any-return]


@_compiled
def _execute(code: Ints, work: Floats, flags: Floats) -> None:
    zero, at, end = splat(0.0), np.uint64(0), np.uint64(len(code))
    one, two = np.uint64(1), np.uint64(2)  # unsigned, so that indexing has no test for negatives
    while at < end:
        opcode, target = code[at], code[at + one]
        at += two
        if opcode == CHECK:
            start = at
            for half in (0, WIDTH):
                at, residual, size = start, zero, splat(_TINY)
                for _ in range(2):
                    adding, taking, total = code[at], code[at + one], zero
                    at += two
                    for _ in range(adding):
                        product = multiply(load(work, code[at] + half), load(work, code[at + one] + half))
                        total, size, at = add(total, product), add_size(size, product), at + two
                    for _ in range(taking):
                        product = multiply(load(work, code[at] + half), load(work, code[at + one] + half))
                        total, size, at = subtract(total, product), add_size(size, product), at + two
                    residual = add_size(residual, total)
                store(flags, half, flag_unless_under(load(flags, half), residual, multiply(size, splat(BACKWARD_ERROR))))
            continue
        adding, taking, low, high = code[at], code[at + one], zero, zero
        at += two
        for _ in range(adding):
            a, b, at = code[at], code[at + one], at + two
            low = add_product(low, load(work, a), load(work, b))
            high = add_product(high, load(work, a + WIDTH), load(work, b + WIDTH))
        for _ in range(taking):
            a, b, at = code[at], code[at + one], at + two
            low = take_product(low, load(work, a), load(work, b))
            high = take_product(high, load(work, a + WIDTH), load(work, b + WIDTH))
        if opcode == RECIPROCAL:
            inverse = divide(splat(1.0), low)
            store(flags, 0, flag_unless_under(load(flags, 0), add(low, inverse), splat(_HUGE)))
            store(work, target, inverse)
            inverse = divide(splat(1.0), high)
            store(flags, WIDTH, flag_unless_under(load(flags, WIDTH), add(high, inverse), splat(_HUGE)))
            store(work, target + WIDTH, inverse)
        else:
            store(work, target, low)
            store(work, target + WIDTH, high)


@_compiled
def run_lanes(
    code: Ints,
    work: Floats,
    lane_places: Ints,
    lane_inputs: Floats,
    step_places: Ints,
    step_inputs: Floats,
    outputs: Ints,
    result: Floats,
    start: int,
    stop: int,
) -> int:
    """Run every step for the points from `start` to `stop`, and count those that fail their checks.

    `lane_inputs` (inputs, points) differ between lanes, and `step_inputs` (steps, inputs) between steps. `result` is
    (outputs, steps, 2·points), with real and imaginary parts in turn. A point that failed is NaN in the first output.
    """
    flags, failures = np.zeros(LANES), 0
    for first in range(start, stop, LANES):
        count = min(LANES, stop - first)
        for i in range(len(lane_places)):
            row, target = lane_inputs[i, first:], work[lane_places[i] :]
            for lane in range(count):
                target[lane] = row[lane]
            for lane in range(count, LANES):
                target[lane] = row[0]
        for step in range(len(step_inputs)):
            for i in range(len(step_places)):
                store(work, step_places[i], splat(step_inputs[step, i]))
                store(work, step_places[i] + WIDTH, splat(step_inputs[step, i]))
            _execute(code, work, flags)
            for i in range(len(outputs)):
                real, imaginary, target = work[outputs[i, 0] :], work[outputs[i, 2] :], result[i, step, 2 * first :]
                real_sign, imaginary_sign = float(outputs[i, 1]), float(outputs[i, 3])
                for lane in range(count):
                    target[2 * lane], target[2 * lane + 1] = real_sign * real[lane], imaginary_sign * imaginary[lane]
                for half in (0, WIDTH):
                    size = add_size(add_size(splat(0.0), load(real, half)), load(imaginary, half))
                    store(flags, half, flag_unless_under(load(flags, half), size, splat(_HUGE)))
            flagged = 0
            for lane in range(LANES):
                flagged += flags[lane] != 0
            for lane in range(LANES if flagged else 0):
                if flags[lane] and lane < count:
                    result[0, step, 2 * (first + lane)] = np.nan
                    failures += 1
                flags[lane] = 0
    return failures
