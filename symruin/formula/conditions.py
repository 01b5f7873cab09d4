"""What a formula requires of its parameters. Every way to run one enforces this list, compiled by the bridge."""

from collections.abc import Iterator, Mapping

import sympy as sp

from symruin.algebra.names import name_of
from symruin.algebra.requirements import Requirement, Requirements
from symruin.compat import assumptions_of
from symruin.errors import ModelError
from symruin.formula.display import plain
from symruin.formula.record import Record
from symruin.numeric.bridge import Calculator, parameters_in
from symruin.parsing.text import shorten


def check_assumptions(symbol: sp.Symbol, value: sp.Expr) -> None:
    """Refuse a value that contradicts what was assumed of its symbol: SymPy has simplified by that."""
    for fact, holds in assumptions_of(symbol).items():
        if holds is not None and getattr(value, f"is_{fact}") is (not holds):
            raise ModelError(f"{symbol.name} must {'' if holds else 'not '}be {fact}, and {shorten(value)} is given")


def assumed(symbol: sp.Symbol, x: sp.Expr) -> Iterator[sp.Basic]:
    """Yield a symbol's assumptions as tests of a real expression."""
    if symbol.is_nonnegative:
        yield x > 0 if symbol.is_positive else x >= 0
    elif symbol.is_nonpositive:
        yield x < 0 if symbol.is_negative else x <= 0
    elif symbol.is_zero is False:
        yield sp.Ne(x, 0)
    if symbol.is_integer is not None:
        yield (sp.Eq if symbol.is_integer else sp.Ne)(sp.floor(x), x)
    if symbol.is_even or symbol.is_odd:
        yield sp.Eq(sp.Mod(x, 2), int(not symbol.is_even))


def requirements(record: Record) -> list[list[Requirement]]:
    """Return the assumptions and the conditions, and then each guard's own tests, which may take a search."""
    tests: list[sp.Basic] = []
    for symbol in sorted(record.free_symbols, key=name_of):
        bare = sp.Symbol(name_of(symbol))
        tests += assumed(symbol, sp.re(bare) if symbol in record._analytic else bare)
    stated = [(f"the formula needs {plain(test)}", test) for test in dict.fromkeys([*tests, *record.conditions])]
    return [group for group in (stated, *(guard.requirements() for guard in record._guards)) if group]


class Enforcer:
    """Checks values against those of a formula's requirements that they settle. Not for two threads."""

    def __init__(self, record: Record, groups: list[list[Requirement]] | None = None) -> None:
        self.record = record
        self._groups = [
            [(text, test, parameters_in(test, record.where)) for text, test in group]
            for group in (requirements(record) if groups is None else groups)
        ]
        self._calculators: dict[Requirements, Calculator] = {}
        self._passed: dict[Requirements, list[sp.Expr]] = {}

    def check(self, numbers: Mapping[str, sp.Expr]) -> None:
        """Raise ModelError if the numbers break a requirement."""
        for group in self._groups:
            settled = {text: test for text, test, names in group if names is not None and names <= numbers.keys()}
            if not settled:
                continue
            tests = Requirements.of(list(settled.items()))
            if tests not in self._calculators:
                self._calculators[tests] = Calculator(tests, self.record.where, self.record._floors)
            point = [numbers[name] for name in self._calculators[tests].program.parameters]
            if self._passed.get(tests) == point:
                continue
            try:
                self._calculators[tests].number(numbers, 0)
            except ModelError as error:
                if (names := next((names for text, _, names in group if text == str(error)), None)) is None:
                    raise
                given = ", ".join(f"{name} = {shorten(numbers[name])}" for name in sorted(names))
                raise ModelError(f"{error}, which fails{' at ' + given if given else ''}") from None
            self._passed[tests] = point


def open_conditions(record: Record, values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Basic]:
    """Return what the values must still satisfy. Raise if they break a condition, or a symbol's assumptions."""
    numbers = {name_of(symbol): value for symbol, value in values.items() if not value.free_symbols}
    remaining, settled = [], []
    for symbol, value in values.items():
        value = sp.re(value) if symbol in record._analytic else value
        check_assumptions(symbol, value)
        if value.free_symbols and symbol.is_nonnegative and value.is_extended_real is not False:
            remaining.append(value > 0 if symbol.is_positive else value >= 0)
    left = []
    for test in record.conditions:
        names, text = parameters_in(test, record.where), f"the formula needs {plain(test)}"
        if names and names <= numbers.keys():
            settled.append((text, test))
            continue
        try:
            left.append(test.xreplace(values))
        except TypeError:  # a comparison of numbers that are not real
            left.append(sp.false)
        if left[-1] == sp.false:
            given = ", ".join(sorted(f"{s.name} = {shorten(values[s])}" for s in test.free_symbols & set(values)))
            raise ModelError(f"{text}, which fails{' at ' + given if given else ''}")
    Enforcer(record, [settled]).check(numbers)
    return [*left, *remaining]
