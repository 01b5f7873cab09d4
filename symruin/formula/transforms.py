"""The Laplace transform, its inverse, convolution and Dickson and Hipp's operator, on formulas."""

import cmath
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any
from zlib import crc32

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra import transforms
from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, defined_name, parameters_of
from symruin.algebra.workspace import Workspace, equation
from symruin.errors import ModelError, SymruinError, UnsupportedError
from symruin.formula.arithmetic import combined
from symruin.formula.formula import Formula
from symruin.formula.naming import every_part
from symruin.formula.record import mapped
from symruin.formula.tidy import tidied
from symruin.numeric.bridge import needed
from symruin.parsing.exact import as_symbol, exact_formula, nonnegative
from symruin.parsing.text import shorten
from symruin.symbols import LOOPS


def inverse_laplace(expr: Any, s: Any, t: Any) -> Formula:
    """Return the function of t >= 0 whose Laplace transform is `expr`, an expression in the symbol `s`.

    It must be a rational function with any coefficients, or a sum of them times delays exp(-a*s). The roots of a
    factor above degree 2 are named. A part that does not vanish as s grows gives a DiracDelta, which has no value.

    >>> inverse_laplace("1/((s + 1)**2 + 4)", "s", "t").expr
    exp(-t)*sin(2*t)/2
    """
    job = _Job(as_symbol(s, "s"), _operand(expr, "expr"), nonnegative(t, "t"))
    f, at = job.operands
    job.check_free(at, "t")
    if (result := transforms.inverted(f, job.x, at, job.space)) is None or result.has(sp.nan, sp.zoo):
        raise UnsupportedError(
            f"expr must be a rational function of {job.x}, or a sum of them times exp(-a*{job.x}), not {shorten(f)}"
        )
    return job.finished(result, at)


def laplace(f: Any, t: Any, s: Any) -> Formula:
    """Return the integral of exp(-s t) f over t > 0, where f is an expression in the symbol `t`.

    A sum of powers times exponentials has a closed form. That is the integral where it converges, and its analytic
    continuation at any other s. Anything else stays an integral.

    >>> laplace("t*exp(-3*t)", "t", "s").expr
    (s + 3)**(-2)
    """
    job = _Job(as_symbol(t, "t"), _operand(f, "f"), _operand(s, "s"))
    (f, s), t = job.operands, job.x
    job.check_free(s, "s")
    if (result := job.closed(lambda f: transforms.transformed(f, t, s), f)) is None:
        result = sp.Integral(sp.exp(-s * t) * f, (t, 0, sp.oo))
    return job.finished(result)


def convolve(f: Any, g: Any, x: Any) -> Formula:
    """Return the integral of f(x - z) g(z) over 0 < z < x, where f and g are expressions in the symbol `x`.

    Sums of whole powers times exponentials have a closed form, which evaluates by its limit where two rates meet.
    So have any powers with one rate. Anything else stays an integral.

    >>> convolve("exp(-a*x)", "exp(-b*x)", "x").evaluate({"a": 2, "b": 2, "x": 3})
    0.00743625652999908
    """
    job = _Job(as_symbol(x, "x"), _operand(f, "f"), _operand(g, "g"))
    (f, g), x = job.operands, job.x
    result = job.closed(lambda f, g: transforms.convolution(f, g, x, job.space), f, g)
    if result is None or job.share_a_rate(f, g):
        z = job.space.names.symbol("z", positive=True)
        result = sp.Integral(job.at(f, x - z) * job.at(g, z), (z, 0, x))
    return job.finished(result, x)


def dickson_hipp(f: Any, x: Any, r: Any) -> Formula:
    """Return the integral of exp(-r z) f(x + z) over z > 0, where f is an expression in the symbol `x`.

    This is the operator T_r of Dickson and Hipp (2001). A sum of powers times exponentials has a closed form.
    That is the integral where it converges, and its analytic continuation at any other r. Anything else stays an
    integral.

    >>> dickson_hipp("exp(-3*x)", "x", "r").expr
    exp(-3*x)/(r + 3)
    """
    job = _Job(as_symbol(x, "x"), _operand(f, "f"), _operand(r, "r"))
    (f, r), x = job.operands, job.x
    job.check_free(r, "r")
    if (result := job.closed(lambda f: transforms.ahead(f, x, r), f)) is None:
        z = job.space.names.symbol("z", positive=True)
        result = sp.Integral(sp.exp(-r * z) * job.at(f, x + z), (z, 0, sp.oo))
    return job.finished(result, x)


def _operand(value: Any, name: str) -> Any:
    expr = value.expr if isinstance(value, Formula) else exact_formula(value, name)
    if isinstance(expr, sp.Equality):
        raise UnsupportedError(f"{name} is an equation: take one side, as in Formula(f.expr.lhs, f.where)")
    return value if isinstance(value, Formula) else expr


class _Pair(sp.Function):
    """Holds two expressions apart while their formulas are joined."""


class _Job:
    """Operands on one set of names, in which whatever depends on the variable x shows it."""

    def __init__(self, x: sp.Symbol, first: Any, second: Any) -> None:
        start = first if isinstance(first, Formula) else Formula(first, _analytic=tuple(first.free_symbols))
        record = combined(_Pair, combined(_Pair, start, second), x)
        self.x = record.expr.args[1]
        self.record = _shown(replace(record, _page=None), self.x)
        self.space = Workspace(every_part(self.record))
        self.operands = [transforms.with_named_roots(part, self.space) for part in self.record.expr.args[0].args]

    def check_free(self, expr: sp.Expr, name: str) -> None:
        if self.x in expr.free_symbols:
            raise ModelError(f"{name} may not depend on {self.x}, the variable of the transform")

    def closed(self, operation: Callable[..., sp.Expr | None], *operands: sp.Expr) -> sp.Expr | None:
        """Return the result of an operation, if it has a closed form that does not divide by zero."""
        if any(part.has(self.x) for each in operands for part in each.atoms(sp.DiracDelta)):
            raise UnsupportedError("a function with a DiracDelta in it is not transformed: treat that term apart")
        result = operation(*operands)
        return None if result is None or result.has(sp.nan, sp.zoo) else result

    def share_a_rate(self, f: sp.Expr, g: sp.Expr) -> bool:
        """Say whether one rate seems to have two names. A closed form would then divide by zero everywhere.

        It is judged at one point. A wrong answer costs only the closed form, or gives an error on evaluation.
        """
        where = (*self.record.where, *self.space.where)
        if not needed([f, g], where):
            return False
        first, second = transforms.rates(f, self.x), transforms.rates(g, self.x)
        values = {}
        for rate in first | second if first != second else ():
            formula = Formula(rate, tuple(needed([rate], where)))
            point = {s: sp.Rational(1000 + crc32(name_of(s).encode()) % 997, 1499) for s in formula.free_symbols}
            with suppress(SymruinError):
                values[rate] = complex(formula.evaluate(point))
        pairs = product(first & values.keys(), second & values.keys())
        return any(a != b and cmath.isclose(values[a], values[b], rel_tol=1e-13) for a, b in pairs)

    def at(self, f: sp.Expr, point: sp.Expr) -> sp.Expr:
        """Return an operand at another point."""
        if f.has(self.x) and any(floor.has(self.x) for _, floor in self.record._floors):
            # How far a series runs depends on the point, so that must stay one symbol: the argument of a function.
            return self.space.once(f, lambda: self.space.define("f", (self.x,), f))(point)
        return f.subs(self.x, point)

    def finished(self, expr: sp.Expr, argument: sp.Expr = sp.S.Zero) -> Formula:
        """Return the formula of a result that holds where its argument is 0 or above."""
        record, space = self.record, self.space
        conditions = (*record.conditions, *space.conditions, argument >= 0)
        delays = {sp.Max(0, test.lhs): test.lhs for test in conditions if isinstance(test, sp.Ge) and test.rhs == 0}
        where = (*record.where, *space.where)
        kept = needed([expr, *conditions, *(floor for _, floor in record._floors)], where)
        result = replace(record, expr=expr.xreplace(delays), where=tuple(d for d in where if d in kept))
        return tidied(replace(result, conditions=conditions))


def _shown(record: Formula, x: sp.Symbol) -> Formula:
    """Return a formula in which no name hides x, without the conditions that every x > 0 meets."""
    for name in [defined_name(d) for d in record.where]:
        definition = next(d for d in record.where if defined_name(d) == name)
        if x in parameters_of(definition):
            record = _opened(record, definition, x)
    tests = [test.xreplace({x: sp.Dummy(positive=True)}) for test in record.conditions]
    for test, everywhere in zip(record.conditions, tests, strict=True):
        if x in test.free_symbols and everywhere != sp.true:
            raise UnsupportedError(f"the formula holds only where {test}, and is needed at every {x} above 0")
    if any(x in getattr(guard, "free_symbols", ()) for guard in record._guards):
        raise UnsupportedError(f"{x} is a parameter of a law, and cannot be the variable of a transform")
    return replace(record, conditions=tuple(tests))


def _opened(record: Formula, definition: Definition, x: sp.Symbol) -> Formula:
    """Write a definition that depends on x in place, or give it x as an argument if it recurs."""
    name = defined_name(definition)
    if isinstance(definition, RootFamily):
        raise UnsupportedError(f"the root {definition.member(1)} depends on {x}, the variable of the transform")
    left, right = definition.args
    recurs = not left.is_Symbol and (right.has(name) or right.has(*LOOPS))

    def opened(expr: sp.Basic) -> Any:
        if left.is_Symbol:
            return expr.xreplace({name: right})
        return expr.replace(
            lambda part: isinstance(part, AppliedUndef) and part.func == name,
            lambda call: (
                name(*call.args, x) if recurs else right.xreplace(dict(zip(left.args, call.args, strict=True)))
            ),
        )

    where = [
        equation(opened(left), right) if d is definition else d for d in record.where if recurs or d is not definition
    ]
    where = [replace(d, polynomial=opened(d.polynomial)) if isinstance(d, RootFamily) else d for d in where]
    floors = tuple((index, opened(floor)) for index, floor in record._floors)
    conditions = tuple(map(opened, record.conditions))
    return mapped(replace(record, where=tuple(where), conditions=conditions, _floors=floors), opened)
