"""A law's transform as numbers. An evaluator has caches of its own, and is not for two threads."""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial, reduce
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.algebra.series import Series
from symruin.kinds import Context
from symruin.numeric.bridge import approximate, compile_formula
from symruin.numeric.exact_roots import distinct_roots
from symruin.numeric.laplace_integrals import Piece, Quadrature
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.work import Work

S = sp.Symbol("s")
X = sp.Symbol("x", positive=True)

MASS_SLACK, _MASS_BITS = 2.0**-100, 112  # a mass is checked to 30 digits
_MOST_CANCELLED = 12  # bits of one sum, well within the 64 that `closed` adds
_FINEST_LEVEL = 8  # a budget for finding a narrow spike: each level doubles the nodes

# transform(s, step, number, bits, count)[k][n] is E[X**n exp(-(s + k step) X)]/n!, in the context of s.
Transform = Callable[[Any, Any, int, int, int], list[list[Any]]]


def function_of(expr: sp.Basic, variable: sp.Symbol) -> Callable[[Machine, Any], Any]:
    """Return an expression in one variable as a function of a machine and a number."""
    runner = compile_formula(expr, rounded=frozenset([variable.name])).runner()
    # All state lies in the machine, so a law may hold this function and threads may share it.
    return lambda machine, at: runner.once(machine, {variable.name: Ball.of(machine.mp, at, ulps=0)})


def constant(value: sp.Expr) -> Callable[[Machine], Any]:
    """Return an exact number as a function of a machine."""
    return lambda machine: approximate(value, machine.mp)


@lru_cache(maxsize=256)
def derivative(expr: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    """Return (-1)**order/order! times a derivative, as a flat sum so that the next one stays small."""
    if not order:
        return expr
    terms = (
        sp.Mul(-term / order, *factors[:k], *factors[k + 1 :])
        for factors in map(sp.Mul.make_args, sp.Add.make_args(derivative(expr, variable, order - 1)))
        for k, factor in enumerate(factors)
        for term in sp.Add.make_args(factor.diff(variable))
    )
    return sp.Add(*terms)


class _NeedsBalls(ArithmeticError):
    """Plain arithmetic might lose its digits here, or take the wrong side of a cut."""


def _plainly(expr: sp.Expr, known: dict[sp.Expr, Any], number: Callable[[sp.Expr], Any]) -> Any:
    """Return sums, products, powers and exponentials of S. `known` holds its value, and gains those of the parts."""
    if expr not in known:
        if expr.is_number:
            return number(expr)
        if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp):
            raise _NeedsBalls
        mp, parts = known[S].context, [_plainly(part, known, number) for part in expr.args]
        if expr.is_Pow and not (parts[0].real > 0 and expr.exp.is_number):
            raise _NeedsBalls
        operation = operator.add if expr.is_Add else operator.mul if expr.is_Mul else operator.pow
        known[expr] = mp.exp(parts[0]) if isinstance(expr, sp.exp) else reduce(operation, parts)
        if expr.is_Add and mp.mag(known[expr]) < max(map(mp.mag, parts)) - _MOST_CANCELLED:
            raise _NeedsBalls
    return known[expr]


def closed(expr: sp.Expr, work: Work) -> Transform:
    """Return the evaluator of an expression in S. Where nothing cancels it needs no balls, which are slower."""
    machine_for = lru_cache(maxsize=16)(lambda prec: Machine(prec, work))
    function_for = lru_cache(maxsize=16)(
        lambda count: function_of(sp.Tuple(*(derivative(expr, S, n) for n in range(count))), S)
    )
    numbers_in = lru_cache(maxsize=16)(lambda mp: cache(partial(approximate, mp=mp)))

    def row(machine: Machine, point: Any, count: int) -> Any:
        with suppress(_NeedsBalls):
            known = {S: point}
            return [_plainly(derivative(expr, S, n), known, numbers_in(machine.mp)) for n in range(count)]
        return function_for(count)(machine, point)

    def transform(s: Any, step: Any, number: int, bits: int, count: int) -> list[list[Any]]:
        # An expression such as (1 - exp(-s))/s cancels near 0, and each derivative more so.
        lost = (count + 2) * max(-s.context.mag(s), 0) if s else 0
        machine = machine_for(bits + 64 * (1 + lost // 64))
        work.spend(100 * number * count, bits)
        rows = (row(machine, machine.mp.convert(s + k * step), count) for k in range(number))
        return [[s.context.convert(value) for value in each] for each in rows]

    return transform


def integrated(pieces: Sequence[Piece], work: Work) -> Transform:
    """Return the evaluator of a density that is given in pieces."""
    return mixed([(sp.S.One, Quadrature(piece, work).along) for piece in pieces])


def resolved(parts: Sequence[tuple[sp.Expr, Piece]], known: sp.Expr = sp.S.Zero, slack: float = MASS_SLACK) -> Any:
    """Return weighted pieces with a step that finds the mass 1 - `known`, or else the finest, and the mass missed."""
    mp = new_context(_MASS_BITS + 32)
    weights, rest = [approximate(weight, mp) for weight, _ in parts], 1 - approximate(known, mp)
    for level in range(3, _FINEST_LEVEL + 1):
        seen = [Quadrature(replace(piece, level=level), Work()).measured(mp, _MASS_BITS) for _, piece in parts]
        # A missed spike can only lose mass.
        if (missed := (rest - mp.fdot(weights, [mass for _, mass in seen])).real) < slack:
            break
    return [piece for piece, _ in seen], missed


def mixed(parts: Sequence[tuple[sp.Expr, Transform]]) -> Transform:
    """Return the evaluator of a weighted sum."""
    weights_in = lru_cache(maxsize=16)(lambda mp: [approximate(weight, mp) for weight, _ in parts])

    def transform(s: Any, *rest: Any) -> list[list[Any]]:
        mp, tables = s.context, [part(s, *rest) for _, part in parts]
        return [
            [mp.fdot(weights_in(mp), each) for each in zip(*rows, strict=True)] for rows in zip(*tables, strict=True)
        ]

    return transform


def convolved(parts: Sequence[Transform]) -> Transform:
    """Return the evaluator of a sum of independent amounts."""

    def transform(*arguments: Any) -> list[list[Any]]:
        tables = [part(*arguments) for part in parts]
        return [reduce(Series.__mul__, map(Series, rows)).terms for rows in zip(*tables, strict=True)]

    return transform


def scaled(inner: Transform, factor: sp.Expr) -> Transform:
    """Return the evaluator of a multiple of an amount."""
    factor_in = lru_cache(maxsize=16)(lambda mp: approximate(factor, mp))

    def transform(s: Any, step: Any, *rest: Any) -> list[list[Any]]:
        k = factor_in(s.context)
        return [[value * k**n for n, value in enumerate(row)] for row in inner(s * k, step * k, *rest)]

    return transform


def poles_of(transform: RationalFunction, mp: Context) -> list[Any]:
    """Return the distinct poles of a transform with numeric coefficients."""
    return [pole for factor, _ in transform.factors for pole in distinct_roots(factor, mp)]


def log_of(value: sp.Expr) -> float:
    """Return the logarithm of a positive number of any size, roughly."""
    return float(sp.log(value.evalf(20))) if value != 1 else 0.0
