"""Evaluate expressions among nested scopes of parameters and functions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ladderkit.netlist.errors import InputError, listing, quoted
from ladderkit.netlist.reader import limits
from ladderkit.netlist.reader.cards import Card, DeckError
from ladderkit.netlist.reader.expression import LimitError, Tree, behavioural, parse_expression
from ladderkit.netlist.reader.functions import CONSTANTS, FUNCTIONS, OPERATORS, SIMULATION_STATE
from ladderkit.netlist.reader.numbers import parse_number

_PLAIN_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{0,20})?[a-zA-Z]?")


class Formula(NamedTuple):
    """A parameter's or function's definition, not yet parsed."""

    card: Card
    text: str
    arguments: tuple[str, ...] = ()
    number: int = 0  # in the order of the deck, since the last definition wins


@dataclass(eq=False, slots=True)
class Scope:
    """The names of the deck, or of one subcircuit instance. As in ngspice, an instance also sees its caller's."""

    formulas: Mapping[str, Formula]
    functions: Mapping[str, Formula]
    parent: "Scope | None" = None
    given: Mapping[str, float] = field(default_factory=dict)  # by the instance's line, which nothing overrides
    values: dict[str, float] = field(init=False)

    def __post_init__(self) -> None:
        self.values = dict(self.given)

    def adopt(self, formulas: Mapping[str, Formula], functions: Mapping[str, Formula]) -> None:
        """Take in the definitions of an `.if` branch, and forget what was worked out without them."""
        later = {
            name: f
            for name, f in formulas.items()
            if name not in self.formulas or f.number > self.formulas[name].number
        }
        if later or functions:
            self.formulas, self.functions = {**self.formulas, **later}, {**self.functions, **functions}
            self.values = dict(self.given)


class DeckLimitError(DeckError):
    """A parameter that is past a limit. It is refused even if nothing uses it."""


class _Needs(Exception):
    """A parameter has to be worked out first. A stack of these stands in for recursion, so chains may be any length."""

    def __init__(self, scope: Scope, name: str) -> None:
        self.scope, self.name = scope, name


class Evaluator:
    """Works out values, each parameter once, within a budget of steps that grows with the circuit."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.steps_left = limits.BASE_STEPS
        self.temperature = 27.0
        self._warn = warn
        self._defining: tuple[Scope, str] | None = None

    def earn(self, steps: int) -> None:
        self.steps_left = min(self.steps_left + steps, limits.BASE_STEPS)

    def value(self, text: str, scope: Scope) -> float:
        """The value of a number or an expression."""
        number = parse_number(text, self._warn)
        if number is not None:
            return number
        tree = parse_expression(text)
        while True:
            try:
                self._defining = None
                return self._evaluate(tree, scope, {}, 0)
            except _Needs as need:
                self.resolve(need.scope, need.name)

    def resolve(self, scope: Scope, name: str) -> None:
        """Work out one parameter and all that it needs. An error names the line that defines the faulty one."""
        waiting = {(scope, name): None}
        while waiting:
            self._defining = scope, name = next(reversed(waiting))
            formula = scope.formulas[name]
            try:
                number = parse_number(formula.text, self._warn)
                scope.values[name] = (
                    self._evaluate(parse_expression(formula.text), scope, {}, 0) if number is None else number
                )
                waiting.popitem()
                self.earn(limits.STEPS_PER_ELEMENT // 10)
            except _Needs as need:
                if (need.scope, need.name) in waiting:
                    names = [waiter for _, waiter in waiting]
                    circle = listing(names[names.index(need.name) :])
                    cause = (
                        f"The parameter {name} refers to itself."
                        if circle == name
                        else f"The parameters {circle} refer to each other."
                    )
                    raise DeckLimitError(formula.card.error(cause)) from None
                waiting[need.scope, need.name] = None
            except InputError as error:
                located = formula.card.error(error)
                raise DeckLimitError(located) if isinstance(error, LimitError) else located from None

    def _evaluate(self, tree: Tree, scope: Scope, local: Mapping[str, float], depth: int) -> float:
        self.steps_left -= 1
        if self.steps_left < 0:
            raise LimitError(
                "The deck's expressions take too much work. Look for functions that call each other many times."
            )
        if depth > 2 * limits.MAX_EXPRESSION_DEPTH:
            raise LimitError("The functions are nested past the limit. Look for one that calls itself.")
        if tree[0] == "number":
            if tree[2]:
                self._warn(tree[2])
            return float(tree[1])
        if tree[0] == "name":
            return local[tree[1]] if tree[1] in local else self._look_up(tree[1], scope)
        if tree[0] == "call":
            return self._call(tree[1], tree[2], scope, local, depth + 1)
        total = self._evaluate(tree[1], scope, local, depth + 1)
        for operator, operand in tree[2]:
            total = _applied(operator, OPERATORS[operator], total, self._evaluate(operand, scope, local, depth + 1))
        return total

    def _look_up(self, name: str, start: Scope) -> float:
        scope: Scope | None = start
        shadowed = None
        while scope is not None:
            if name in scope.values:
                return scope.values[name]
            if name in scope.formulas and _PLAIN_NUMBER.fullmatch(scope.formulas[name].text):
                return scope.values.setdefault(name, parse_number(scope.formulas[name].text, self._warn) or 0.0)
            if name in scope.formulas:
                if self._defining != (scope, name):
                    raise _Needs(scope, name)
                shadowed = scope  # `r={2*r}` in a subcircuit means the r outside it
            scope = scope.parent
        if shadowed is not None:
            raise _Needs(shadowed, name)
        if name in ("temp", "temper"):
            return self.temperature
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in SIMULATION_STATE[5:]:
            raise behavioural(name)
        raise InputError(f"{quoted(name)} is not a number, and no .param defines it.")

    def _call(self, name: str, trees: tuple[Tree, ...], scope: Scope, local: Mapping[str, float], depth: int) -> float:
        owner: Scope | None = scope
        while owner is not None and name not in owner.functions:
            owner = owner.parent
        if owner is not None:
            formula = owner.functions[name]
            _check_count(name, trees, len(formula.arguments), len(formula.arguments))
            given = {
                key: self._evaluate(tree, scope, local, depth)
                for key, tree in zip(formula.arguments, trees, strict=True)
            }
            return self._evaluate(parse_expression(formula.text), scope, given, depth)
        if name in ("if", "ternary_fcn"):
            _check_count(name, trees, 3, 3)
            return self._evaluate(trees[1 if self._evaluate(trees[0], scope, local, depth) else 2], scope, local, depth)
        if name in SIMULATION_STATE:
            raise behavioural(f"{name}()")
        if name not in FUNCTIONS:
            raise InputError(f"There is no function {quoted(name)}, and no .func defines it.")
        if name == "log":
            self._warn("log() is read as the natural logarithm, as in ngspice, LTspice and PSpice. Xyce's is log10().")
        function, fewest, most = FUNCTIONS[name]
        _check_count(name, trees, fewest, most)
        return _applied(name, function, *[self._evaluate(tree, scope, local, depth) for tree in trees])


def _check_count(name: str, trees: tuple[Tree, ...], fewest: int, most: int) -> None:
    if not fewest <= len(trees) <= most:
        raise InputError(
            f"{name}() takes {'at least ' * (most > fewest)}{fewest} argument{'s' * (fewest != 1)}, not {len(trees)}."
        )


def _applied(name: str, function: Callable[..., float], *arguments: float) -> float:
    try:
        result = float(function(*arguments))
    except ZeroDivisionError:
        raise InputError("The expression divides by zero.") from None
    except ValueError:
        raise InputError(f"{name} has no real value for {listing(f'{a:g}' for a in arguments)}.") from None
    except OverflowError:
        result = float("inf")
    if not abs(result) <= limits.MAX_NUMBER:
        raise LimitError(f"The expression gives a number too large to use, past the limit of {limits.MAX_NUMBER:g}.")
    return result
