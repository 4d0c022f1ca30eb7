"""Straight-line programs of real multiply-adds, and their encoding for the kernel.

A *ref* names a value: 0 is zero, and −r is the negative of r. So real, imaginary and ±1 entries cost only what they
must, and a pivot of ±1 costs nothing.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ladderkit.netlist.arrays import Ints

LANES = 32
SUM, RECIPROCAL, CHECK, DOT = range(4)
ONE = 1
BACKWARD_ERROR = 1e-13  # the most that a row's residual may be, against the sizes of its terms
TINY, HUGE = 1e-290, 1e290
_WORTH_A_DOT = 4

Term = tuple[int, int]  # the product of two refs
Pair = tuple[int, int]  # the refs of a complex value's real and imaginary parts


@dataclass(frozen=True, eq=False)
class Program:
    """`code` is a run of instructions: opcode, destination, then for each sum (CHECK has two) the number of products to
    add, the number to take away, and their factors. DOT, a sum of complex products, has two destinations, the count
    and four places for each product. Places in the workspace are counted in doubles.
    """

    code: Ints
    slots: int
    has_dots: bool
    inputs: list[Hashable]
    input_places: Ints
    outputs: Ints  # (outputs, 4): the place and sign of the real part, then of the imaginary part


class Builder:
    def __init__(self) -> None:
        self.inputs: dict[Hashable, int] = {"one": ONE}
        self._operations: list[tuple[int, int, tuple[Sequence[Any], ...]]] = []
        self._known: dict[tuple[Term, ...], int] = {}
        self._last = ONE

    def input(self, key: Hashable) -> int:
        if key not in self.inputs:
            self._last += 1
            self.inputs[key] = self._last
        return self.inputs[key]

    def _emit(self, opcode: int, *sums: Sequence[Any]) -> int:
        self._last += 1
        self._operations.append((opcode, self._last, sums))
        return self._last

    def sum(self, terms: Sequence[Term]) -> int:
        if len(terms) != 1:
            return self._emit(SUM, terms) if terms else 0
        a, b = terms[0]
        if abs(a) == ONE or abs(b) == ONE:
            return a * b
        key = ((min(abs(a), abs(b)), max(abs(a), abs(b))),)
        if key not in self._known:
            self._known[key] = self._emit(SUM, key)
        return self._known[key] if a * b > 0 else -self._known[key]

    def combine(
        self, real: list[Term], imaginary: list[Term], products: Sequence[tuple[Pair, Pair]], sign: int
    ) -> Pair:
        """The given terms plus `sign` times the sum of some complex products."""
        if len(products) >= _WORTH_A_DOT:
            full = [ref for a, b in products if a[0] > 0 < a[1] and b[0] > 0 < b[1] for ref in (*a, *b)]
            if len(full) >= 4 * _WORTH_A_DOT:
                products = [(a, b) for a, b in products if not (a[0] > 0 < a[1] and b[0] > 0 < b[1])]
                real.append((sign * self._emit(DOT, full), ONE))
                self._last += 1  # the imaginary part
                imaginary.append((sign * self._last, ONE))
        _expand(real, imaginary, products, sign)
        return self.sum(real), self.sum(imaginary)

    def times(self, a: Pair, b: Pair) -> Pair:
        return self.combine([], [], [(a, b)], 1)

    def reciprocal(self, value: Pair) -> Pair:
        """1/value. The kernel fails any lane in which the divisor is zero or out of range."""
        real, imaginary = value
        if not imaginary:
            return real if abs(real) == ONE else self._emit(RECIPROCAL, [(real, ONE)]), 0
        if not real:
            return 0, -self._emit(RECIPROCAL, [(imaginary, ONE)])
        scale = self._emit(RECIPROCAL, [(real, real), (imaginary, imaginary)])
        return self.sum([(real, scale)]), -self.sum([(imaginary, scale)])

    def check(self, products: Iterable[tuple[Pair, Pair]]) -> None:
        """Fail each lane in which these products do not cancel, to within rounding of their sizes."""
        real: list[Term] = []
        imaginary: list[Term] = []
        _expand(real, imaginary, products, 1)
        self._emit(CHECK, real, imaginary)

    def finish(self, outputs: Sequence[Pair]) -> Program:
        """Drop what no output or check needs, and reuse each place once its value is spent, to stay in cache."""
        # Going backwards, a value takes a place at its last use and gives it up where it is made.
        place = {0: 0} | {ref: LANES * number for number, ref in enumerate(self.inputs.values(), 1)}
        count, spare = len(place), list[int]()

        def claim(ref: int) -> int:
            nonlocal count
            if not spare:
                spare.append(LANES * count)
                count += 1
            place[ref] = spare.pop()
            return place[ref]

        results = [
            [(place[abs(r)] if abs(r) in place else claim(abs(r)), -1 if r < 0 else 1) for r in pair]
            for pair in outputs
        ]
        instructions = []
        for opcode, result, sums in reversed(self._operations):
            if opcode == DOT and (result in place or result + 1 in place):
                for ref in [ref for ref in (result, result + 1) if ref not in place]:
                    claim(ref)
                spare += (targets := [place.pop(result), place.pop(result + 1)])
                factors = [place.get(ref) or claim(ref) for ref in sums[0]]
                instructions.append([DOT, *targets, len(factors) // 4, *factors])
                continue
            if opcode != CHECK and result not in place:
                continue
            words = [opcode, 0 if opcode == CHECK else place.pop(result)]
            spare += words[1:] if opcode != CHECK else []
            for terms in sums:
                added: list[int] = []
                taken: list[int] = []
                for a, b in terms:
                    (added if (a > 0) == (b > 0) else taken).extend(
                        (place.get(abs(a)) or claim(abs(a)), place.get(abs(b)) or claim(abs(b)))
                    )
                words += [len(added) // 2, len(taken) // 2, *added, *taken]
            instructions.append(words)
        return Program(
            code=np.array([word for words in reversed(instructions) for word in words], np.uint32),
            slots=count,
            has_dots=any(words[0] == DOT for words in instructions),
            inputs=list(self.inputs),
            input_places=LANES * np.arange(1, len(self.inputs) + 1),
            outputs=np.array(results, np.int64).reshape(-1, 4),
        )


def _expand(real: list[Term], imaginary: list[Term], products: Iterable[tuple[Pair, Pair]], sign: int) -> None:
    for (a, b), (c, d) in products:
        if a and c:
            real.append((sign * a, c))
        if b and d:
            real.append((-sign * b, d))
        if a and d:
            imaginary.append((sign * a, d))
        if b and c:
            imaginary.append((sign * b, c))
