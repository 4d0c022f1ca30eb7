"""Plan the solution of a system once: choose its pivots, and write it out as a straight-line program.

Importing this module loads numba. The loops of `pivots` and `encoding` are compiled only for a large system, so that
nobody waits for the compiler on account of a filter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ladderkit.analysis.engine.encoding import ONE, SPARE, Sums, encode
from ladderkit.analysis.engine.native import Native, compile_program
from ladderkit.analysis.engine.pivots import MIXED, Elimination, Sample, eliminate
from ladderkit.analysis.engine.program import CHECK, LANES, RECIPROCAL, SUM, Program
from ladderkit.analysis.mna import System
from ladderkit.analysis.pivoting import DENSE_UP_TO, solve_pivoting
from ladderkit.netlist.arrays import Complexes, Floats, Ints

_COMPILED_FROM = 1000  # entries of the stamps; fewer take plain Python about 50 ms at most
_REACHED = 1e-100  # of the largest unknown


@dataclass(frozen=True, eq=False)
class Plan:
    """A program, and where each of its inputs comes from.

    The sorts of input are "omega"; "coefficient", of a term and times its weight; "rhs", of a row; and "factor" and
    "slope", of a term whose factor is neither 1 nor s. The last three have their real parts first, then the imaginary.
    """

    program: Program
    places: dict[str, Ints]  # by the input's sort
    terms: Ints  # of the coefficients
    weights: Floats

    @cached_property
    def native(self) -> Native:
        return compile_program(self.program)


def plan(system: System, coefficients: Floats, omega: Floats, keep: Ints, slopes: Ints, most_updates: int) -> Plan:
    """A plan for the unknowns in `keep`, then for the derivatives by ω of those in `slopes`.

    It is made for these coefficients, at the first ω at which the signal reaches as much of the circuit as at any.
    """
    compiled = len(system.rows) >= _COMPILED_FROM
    rough, best, most = None, (np.zeros(0), np.zeros(0)), -1
    for one in omega[:, None]:
        terms = system.factors(one)[0] * coefficients
        if system.size <= DENSE_UP_TO:
            sizes = np.abs(solve_pivoting(system, one, coefficients=coefficients)[0])
        else:  # only their orders of magnitude matter, which is not worth the wait for scipy
            rough = eliminate(_sample(system, terms, np.ones(system.size)), most_updates, compiled=compiled, like=rough)
            sizes = np.nan_to_num(np.abs(rough.solution))
        if (reached := int((sizes > _REACHED * sizes.max()).sum())) > most:
            best, most = (terms, np.maximum(sizes, _REACHED**2 * sizes.max() + 1e-250)), reached
        if reached == system.size:
            break
    steps = eliminate(_sample(system, *best), most_updates, compiled=compiled, like=rough)
    writer = _Writer(system, steps)
    wanted = writer.unknowns[keep]
    if len(slopes):
        wanted = np.append(wanted, writer.slopes()[slopes])
    return Plan(encode(writer.sums(), wanted, compiled=compiled), writer.places, writer.terms, writer.weights)


def _sample(system: System, terms: Complexes, sizes: Floats) -> Sample:
    """The equations with each row scaled by |A|·`sizes` + |b|, the measure that the backward error is checked in."""
    driven = np.flatnonzero(system.rhs)
    rows, cols = np.append(system.rows, driven), np.append(system.cols, np.full(len(driven), system.size))
    powers = np.where(system.is_general, MIXED, system.reactive)[system.terms]
    with np.errstate(all="ignore"):
        amounts = np.append(system.weights * terms[system.terms], system.rhs[driven])
        scales = np.bincount(rows, np.abs(amounts) * np.append(sizes, 1)[cols], system.size)
        amounts /= np.where(scales > 0, scales, 1)[rows]
    return Sample(system.size, rows, cols, amounts, np.append(powers, np.zeros_like(driven)))


class _Writer:
    """States an elimination as `Sums`, an array of values at a time.

    Each value has a time, and those of one time are worked out in the order of their making. Step k of the elimination
    is at time k. Each substitution then takes `size` times forwards and as many back; the first starts at time 0.
    """

    def __init__(self, system: System, steps: Elimination) -> None:
        self._system, self._steps = system, steps
        self._inputs, self._count = ONE + 1, SPARE + 1
        self._given: list[tuple[Ints, Ints | int, Ints | int]] = [(np.array([ONE]), ONE, 0)]
        self._made: list[tuple[Ints, int, Ints]] = []
        self._products: list[list[Ints]] = []
        self.places = {"slope": np.zeros(0, np.intp)}
        # From here on, rows and columns go by the steps that eliminate them.
        self._rows, self._cols = steps.row_steps[steps.rows], steps.col_steps[steps.cols]
        self._stamped = steps.entry_of[: len(system.rows)]
        self._coefficients = self._read_coefficients()
        self._factorise()
        driven = np.flatnonzero(system.rhs)
        real, imaginary = self._read("rhs", 2 * len(driven)).reshape(2, -1)
        rhs = np.zeros(system.size, np.intp)
        rhs[steps.row_steps[driven]] = self._give(
            real * (system.rhs[driven].real != 0), imaginary * (system.rhs[driven].imag != 0)
        )
        self.unknowns = self._substitute(rhs, 0)

    def _read(self, sort: str, count: int) -> Ints:
        """The refs of some new inputs."""
        self._inputs += count
        refs = np.arange(self._inputs - count, self._inputs)
        self.places[sort] = LANES * refs
        return refs

    def _new(self, count: int) -> Ints:
        self._count += count
        return np.arange(self._count - count, self._count, dtype=np.int32)

    def _give(self, real: Ints, imaginary: Ints | int) -> Ints:
        """New values, from the refs of their parts."""
        self._given.append((values := self._new(len(real)), real, imaginary))
        return values

    def _make(self, times: Ints, kind: int = SUM) -> Ints:
        """New values, to be worked out at these times."""
        self._made.append((values := self._new(len(times)), kind, times))
        return values

    def _add(self, targets: Ints, lefts: Ints, rights: Ints | int) -> None:
        self._products.append(list(np.broadcast_arrays(targets, lefts, rights)))

    def _read_coefficients(self) -> Ints:
        """For each entry of a stamp, the value of its weight times its coefficient."""
        system = self._system
        # Pairs of a term and a weight, as complex numbers so that they sort quickly.
        pairs, index = np.unique(system.terms + 1j * np.abs(system.weights), return_inverse=True)
        is_read = pairs != len(system.values) - 1 + 1j  # the constant term at a weight of 1 is just 1
        self.terms, self.weights = pairs.real[is_read].astype(np.intp), pairs.imag[is_read]
        values = np.full(len(pairs), ONE)
        values[is_read] = self._give(self._read("coefficient", len(self.terms)), 0)
        return np.asarray(values[index] * np.where(system.weights > 0, 1, -1))

    def _by_stamp(self, plain: int, reactive_ref: Ints, sort: str) -> Ints:
        """For each entry of a stamp: the value `plain`, j times a ref if it is reactive, or else an input."""
        system = self._system
        values = np.where(system.reactive, self._give(np.zeros(1, np.intp), reactive_ref), plain)
        values[system.is_general] = self._give(*self._read(sort, 2 * int(system.is_general.sum())).reshape(2, -1))
        return np.asarray(values[system.terms])

    def _factorise(self) -> None:
        rows, cols, size = self._rows, self._cols, self._system.size
        times = np.minimum(rows, cols)
        self._originals, self._entries = self._make(times), self._make(times)
        self._add(
            self._originals[self._stamped], self._coefficients, self._by_stamp(ONE, self._read("omega", 1), "factor")
        )
        self._stamped_once = np.flatnonzero(np.bincount(self._stamped))
        self._add(self._entries[self._stamped_once], self._originals[self._stamped_once], ONE)
        self._inverses = self._make(np.arange(size), RECIPROCAL)
        self._add(self._inverses, self._entries[self._steps.pivots], ONE)
        self._lower, self._upper = np.flatnonzero(rows > cols), np.flatnonzero((rows < cols) & (cols < size))
        self._multipliers = np.zeros(len(rows), np.int32)
        self._multipliers[self._lower] = self._make(cols[self._lower])
        self._add(self._multipliers[self._lower], self._entries[self._lower], self._inverses[cols[self._lower]])
        changed, lower, upper = self._steps.updates.T
        self._add(self._entries[changed], -self._multipliers[lower], self._entries[upper])

    def _substitute(self, rhs: Ints, start: int) -> Ints:
        """Solve for a right-hand side, given by step, and check the answer. Returns the value of each unknown."""
        rows, cols, lower, upper, size = self._rows, self._cols, self._lower, self._upper, self._system.size
        backwards = start + 2 * size - 1 - np.arange(size)
        forward, rest, x = self._make(start + np.arange(size)), self._make(backwards), self._make(backwards)
        self._add(forward, rhs, ONE)
        self._add(forward[rows[lower]], -self._multipliers[lower], forward[cols[lower]])
        self._add(rest, forward, ONE)
        self._add(rest[rows[upper]], -self._entries[upper], x[cols[upper]])
        self._add(x, rest, self._inverses)

        # A row that elimination never changed is solved as it stands, so its residual is small by construction.
        is_changed = np.bincount(rows[lower], minlength=size) > 0
        entries = self._stamped_once[is_changed[rows[self._stamped_once]]]
        complete, checks = backwards.copy(), np.zeros(size, np.int32)
        np.maximum.at(complete, rows[entries], backwards[cols[entries]])
        checks[is_changed] = self._make(complete[is_changed], CHECK)
        self._add(checks[rows[entries]], self._originals[entries], x[cols[entries]])
        self._add(checks[is_changed], -rhs[is_changed], ONE)
        return np.asarray(x[self._steps.col_steps[:-1]])

    def slopes(self) -> Ints:
        """The value of each unknown's derivative by ω, from the same factors: A·x′ = −A′·x."""
        start, entries = 2 * self._system.size, self._stamped_once
        changes = np.zeros(len(self._rows), np.int32)
        changes[entries] = self._make(start + self._rows[entries])
        self._add(changes[self._stamped], self._coefficients, self._by_stamp(0, np.array([ONE]), "slope"))
        rhs = self._make(start + np.arange(self._system.size))
        self._add(rhs[self._rows[entries]], -changes[entries], self.unknowns[self._steps.cols[entries]])
        return self._substitute(rhs, start)

    def sums(self) -> Sums:
        refs, kinds = np.zeros((self._count, 2), np.int32), np.zeros(self._count, np.int32)
        for values, real, imaginary in self._given:
            refs[values, 0], refs[values, 1] = real, imaginary
        for values, kind, _ in self._made:
            kinds[values] = kind
        times = np.concatenate([times for _, _, times in self._made])
        order = np.concatenate([values for values, _, _ in self._made])[np.argsort(times, kind="stable")]
        products = [np.concatenate(column, dtype=np.int32) for column in zip(*self._products, strict=True)]
        self._products.clear()
        return Sums(self._inputs, refs.ravel(), kinds, order, *products)
