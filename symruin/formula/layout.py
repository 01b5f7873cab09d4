"""The order and the places in which a printed page sets terms and factors. Every printer follows it."""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.formula.letters import greek
from symruin.formula.notation import has_plain_index
from symruin.formula.page import letter_count
from symruin.symbols import LOOPS

# Letters that stand last in a product, as in ct and Ru.
_VARIABLES = frozenset("rstuvxyz") | {"tau", "delta"}
_OPERATORS = (*LOOPS, sp.Derivative, sp.Subs, sp.Limit)
_COUNTS = (sp.factorial, sp.binomial, sp.gamma, sp.RisingFactorial, sp.FallingFactorial)
_ALGEBRAIC = (*_COUNTS, sp.floor, sp.ceiling, sp.Abs)


class Layout(NamedTuple):
    """A product: its sign, the two rows of its coefficient, and the factors that follow on the line."""

    negative: bool
    above: tuple[sp.Expr, ...]
    below: tuple[sp.Expr, ...]
    after: tuple[sp.Expr, ...]


def signed_terms(expr: sp.Expr, variable: sp.Symbol | None = None) -> list[Layout]:
    """Return the terms of a sum from the simplest up, or from the highest power of `variable` down."""
    terms = sorted(expr.args, key=_term_key)
    if not _weight(expr) and all(_degree(term) <= 1 for term in terms):
        terms.sort(key=_is_negative)
    if all(term.is_integer or _is_index(term) for term in terms if not term.is_Number):
        terms.sort(key=lambda term: bool(term.is_Number))  # n + 1, but 1 + q
    if variable is not None and any(term.as_coeff_exponent(variable)[1] > 1 for term in terms):
        terms.sort(key=lambda term: -term.as_coeff_exponent(variable)[1])
    elif variable is not None and any(term.has(variable) and letter_count(term) > 2 for term in terms):
        terms.sort(key=lambda term: not term.has(variable))
    parts = [layout_of(term) for term in terms]
    first = next((k for k, part in enumerate(parts) if not part.negative), 0)
    return [parts.pop(first), *parts]


@lru_cache(maxsize=2048, typed=True)
def layout_of(expr: sp.Expr) -> Layout:
    """Return a product as a coefficient, then its exponential, functions, brackets and sums."""
    negative, above, below, exponents = False, [], [], []
    for factor in _factors(expr):
        if factor.is_Number and factor.is_extended_negative:
            negative, factor = not negative, -factor
        base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
        if base.is_Add and power.is_Integer and _is_negative(base):
            negative, base = negative != bool(power % 2), sp.Add(*(-term for term in base.args))
            factor = _power(base, power)
        if factor.is_Rational:
            above.append(sp.Integer(factor.p))
            below.append(sp.Integer(factor.q))
        elif isinstance(factor, sp.exp):
            exponents.append(factor.args[0])
        elif _is_negative(power) and base != -1:
            below.append(_power(base, -power))
        else:
            above.append(factor)
    above, below = _one_root([f for f in above if f != 1], [f for f in below if f != 1])
    if exponents:
        terms = [term for exponent in exponents for term in sp.Add.make_args(exponent)]
        above.append(sp.exp(sp.Add(*terms, evaluate=False), evaluate=False))
    after = [f for f in above if _weight(f) or (below and _is_tall(f))]
    above = [f for f in above if f not in after]
    lone = not above and len(after) == 1 and _weight(after[0]) in (2, 3) and not _is_tall(after[0])
    if (below and lone) or any(f.has(sp.Sum, sp.Integral) for f in below):  # a ratio of sums stays a ratio
        above, after = above + after, []
    return Layout(negative, *(tuple(sorted(row, key=_factor_key)) for row in (above, below, after)))


class InLine:
    """Sums and products for a printer that writes them from left to right. It supplies `_product`."""

    variable: sp.Symbol | None

    def _product(self, parts: Layout) -> str:
        raise NotImplementedError

    def _print_Add(self, expr: sp.Add, order: Any = None) -> str:
        first, *rest = signed_terms(expr, self.variable)
        others = "".join((" - " if term.negative else " + ") + self._product(term) for term in rest)
        return "-" * first.negative + self._product(first) + others

    def _print_Mul(self, expr: sp.Expr) -> str:
        parts = layout_of(expr)
        return "-" * parts.negative + self._product(parts)


def _factors(expr: sp.Expr) -> list[sp.Expr]:
    return [f for part in expr.args for f in _factors(part)] if expr.is_Mul else [expr]


def _power(base: sp.Expr, power: sp.Expr) -> sp.Expr:
    return base if power == 1 else sp.Pow(base, power, evaluate=False)


def _is_negative(expr: sp.Expr) -> bool:
    """Say whether every term is written with a minus sign."""
    return all(term.as_coeff_Mul()[0].is_extended_negative for term in sp.Add.make_args(expr))


def _is_index(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[1].is_integer)


def _one_root(above: list[sp.Expr], below: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Gather square roots under one sign. That keeps the value if at most one is of what may be negative."""

    def roots(row: list[sp.Expr]) -> list[sp.Expr]:
        return [f for f in row if f.is_Pow and f.exp == sp.S.Half]

    top, bottom = ([f for f in roots(row) if f.base.is_nonnegative] for row in (above, below))
    top += [f for f in roots(above) if f not in top][:1]
    if len(top) + len(bottom) < 2:
        return above, below
    above, below = [f for f in above if f not in top], [f for f in below if f not in bottom]
    inside = [f.base for f in top] + [_power(f.base, sp.S.NegativeOne if top else sp.S.One) for f in bottom]
    (above if top else below).append(_power(sp.Mul(*inside, evaluate=False), sp.S.Half))
    return above, below


def _is_letter(expr: sp.Basic) -> bool:
    """Say whether it is a symbol, or a member of a sequence."""
    return bool(expr.is_Symbol or (isinstance(expr, AppliedUndef) and all(a.is_integer for a in expr.args)))


@lru_cache(maxsize=2048, typed=True)
def _weight(expr: sp.Expr) -> int:
    """Return 0 for algebra, 1 for an exponential, 2 for a function, 3 for a bracket of such, and more for a sum."""
    if isinstance(expr, _OPERATORS):
        return 5
    if isinstance(expr, sp.exp):
        return 1
    if expr.has(*_OPERATORS):
        return 4
    if all(isinstance(call, _ALGEBRAIC) or _is_letter(call) for call in expr.atoms(sp.Function)):
        return 0
    return 2 if (expr.base if expr.is_Pow else expr).is_Function else 3


def _is_tall(expr: sp.Expr) -> bool:
    """Say whether it holds a fraction, or is as high as one."""
    if expr.is_Pow:
        return _is_negative(expr.exp) or _is_tall(expr.base)
    if expr.is_Add or expr.is_Mul:
        return any(map(_is_tall, expr.args))
    return isinstance(expr, sp.binomial | sp.Piecewise) or bool(expr.is_Rational and expr.q != 1)


def _moves(expr: sp.Expr) -> bool:
    return any(symbol.name in _VARIABLES for symbol in expr.free_symbols if isinstance(symbol, sp.Symbol))


def _name_key(expr: sp.Expr) -> tuple[Any, ...]:
    name = expr.name if expr.is_Symbol or isinstance(expr, AppliedUndef) else ""
    return greek(name) == name, name.lower(), sp.default_sort_key(expr)


@lru_cache(maxsize=2048, typed=True)
def _factor_key(factor: sp.Expr) -> tuple[Any, ...]:
    base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
    if factor.is_number and not base.is_Add:
        place = 0 if factor.is_Number else 1
    elif base == -1:
        place = 1
    elif isinstance(base, _COUNTS):
        place = 9
    elif power == sp.S.Half:
        place = 8
    elif isinstance(base, AppliedUndef) and not has_plain_index(base):
        place = 7
    elif _is_letter(base):
        place = 2 if base.is_integer else 5 if _moves(base) else 3
    else:
        place = 6 if _moves(base) else 4
    return _weight(factor), place, letter_count(base), _name_key(base), sp.default_sort_key(power)


def _degree(term: sp.Expr) -> sp.Expr:
    powers = [f.args if f.is_Pow else (f, sp.S.One) for f in _factors(term)]
    return abs(sum(power for base, power in powers if power.is_Rational and _moves(base) and not _weight(base)))


@lru_cache(maxsize=2048, typed=True)
def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    factors = _factors(term)
    weight = max(map(_weight, factors))
    exponent = sp.Add(*(f.args[0] for f in factors if isinstance(f, sp.exp)))
    rate, rest = exponent.as_independent(*exponent.free_symbols, as_Add=False)
    decay = -complex(rate).real if rate.is_number and rate.is_finite and rest.is_Symbol else 0
    letters = [f for f in factors if not f.is_Number]
    return (
        weight if weight > 3 else min(weight, 1),
        (letter_count(rest) if exponent != 0 else 0, decay, sp.default_sort_key(-exponent)),
        any(f.is_Pow and f.exp == sp.S.Half for f in factors),
        _degree(term),
        sum(map(letter_count, letters)),
        sorted(f.name for f in letters if f.is_Symbol and _moves(f)),
        [_name_key(f.base if f.is_Pow else f) for f in sorted(letters, key=_factor_key)],
        sp.default_sort_key(term),
    )
