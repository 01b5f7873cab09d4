"""Parts of a formula that SymPy shows to be whole numbers at a point, where no precision could: log(8) - 3 log(2)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, defined_name
from symruin.errors import SymruinError
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.work import Unresolved
from symruin.parsing.arithmetic import bit_size
from symruin.symbols import LOOPS

# SymPy settles these by floating point, which is what cannot be trusted here.
_JUMPS: tuple[Any, ...] = (
    sp.core.relational.Relational,
    sp.sign,
    sp.floor,
    sp.ceiling,
    sp.Mod,
    sp.Heaviside,
    sp.KroneckerDelta,
    sp.arg,
)
_JUMPS += (sp.Min, sp.Max, sp.Piecewise)
_BINDERS = (*LOOPS, sp.Lambda)
# The most parts that are tried, and the most operations in one that SymPy is asked to simplify.
_MOST_PARTS, _LARGEST_PART = 300, 120

Known = tuple[tuple[sp.Expr, sp.Expr], ...]


def whole_parts(
    expr: sp.Basic, where: Sequence[Definition], values: Mapping[str, sp.Expr], run: Callable[[sp.Expr, Known], Any]
) -> Known:
    """Return the parts that are proved to be integers or poles at the values, though rounding hides it.

    run(part, known) gives a part's ball. SymPy is asked only where that holds an integer, and only about a part in
    which every division and comparison has been settled, so that its automatic rules cannot hide a 0/0.
    """
    constants = {d.lhs: d.rhs for d in where if isinstance(d, sp.Equality) and d.lhs.is_Symbol}
    bodies = [expr, *(part for d in where for part in (d.coefficients() if _is_polynomial(d) else _body(d)))]
    bound = {x for part in bodies for binder in part.atoms(*_BINDERS) for x in binder.variables}
    bound |= {x for d in where for x in ((d.variable, d.name) if isinstance(d, RootFamily) else d.lhs.args)}
    known: dict[sp.Expr, sp.Expr] = {}

    def exact(part: sp.Basic) -> sp.Basic:
        if part in known or part in constants:
            return known[part] if part in known else exact(constants[part])
        if part.is_Symbol:
            return values[name_of(part)]
        parts = [exact(each) for each in part.args]
        if isinstance(part, (*_JUMPS, *_BINDERS, AppliedUndef)) or _is_costly(part, parts):
            raise LookupError
        return part.func(*parts) if parts else part

    candidates = dict.fromkeys(part for body in reversed(bodies) for part in _candidates(body))
    for part in [part for part in candidates if not part.free_symbols & bound][:_MOST_PARTS]:
        if part.has(*_BINDERS, *(defined_name(d) for d in where if not isinstance(defined_name(d), sp.Symbol))):
            continue
        try:
            nearest = _suspected(part, lambda each: run(each, tuple(known.items())))
            value = None if nearest is None else exact(part)
        except (LookupError, SymruinError):
            continue
        if value is not None and (value.is_Integer or value is sp.zoo):
            known[part] = value
        elif value is not None and nearest is not sp.zoo and _vanishes(value - nearest):
            known[part] = nearest
    return tuple(known.items())


def _is_polynomial(definition: Definition) -> bool:
    return isinstance(definition, RootFamily) and definition.start is None


def _body(definition: Definition) -> list[sp.Expr]:
    return [] if isinstance(definition, RootFamily) else [definition.rhs]


def _candidates(expr: sp.Basic, wanted: bool = True) -> Iterator[sp.Expr]:
    """Yield, from the inside out, the sums, the functions and their arguments, and the gaps of comparisons."""
    parts = [expr.lhs - expr.rhs] if expr.is_Relational else expr.args
    for part in parts:
        yield from _candidates(part, not (expr.is_Add or expr.is_Mul))
    plain = not isinstance(expr, sp.Expr) or expr.is_Rational or isinstance(expr, _JUMPS)
    if not plain and (wanted or expr.is_Add or expr.is_Function):
        yield expr


def _suspected(part: sp.Expr, run: Callable[[sp.Expr], Any]) -> sp.Expr | None:
    """Return the integer that a part cannot be told from, or zoo for a function that may be at a pole."""
    try:
        ball = run(part)
    except Unresolved:
        try:
            return sp.zoo if part.is_Function and None not in map(run, part.args) else None
        except Unresolved:
            return None
    if not isinstance(ball, Ball) or not ball.rad or (ball.is_clear and ball.rad.bit_length() + ball.exp > -64):
        return None
    nearest = int(ball.mp.nint(ball.real_mid)) if ball.is_clear else 0
    return None if (ball - nearest).is_clear or (ball.is_clear and not nearest) else sp.Integer(nearest)


def _is_costly(part: sp.Basic, arguments: Sequence[sp.Basic]) -> bool:
    """Say whether SymPy would compute a large power or factorial exactly."""
    sized = (
        arguments[1:] if part.is_Pow else arguments if part.is_Function and part.func not in (sp.exp, sp.log) else ()
    )
    return any(bit_size(each) > 12 for each in sized)


def _vanishes(number: sp.Expr) -> bool:
    if sp.count_ops(number) > _LARGEST_PART or bit_size(number) > 2000:
        return False
    # A logarithm of an integer splits into those of its primes.
    logs = {f: sp.expand_log(f, factor=True) for f in number.atoms(sp.log)}
    number = sp.expand(number.xreplace(logs))
    if number == 0 or (not number.has(sp.Abs) and sp.simplify(number) == 0):
        return True
    if number.atoms(sp.Function) or len(number.atoms(sp.Pow)) > 6 or not number.is_algebraic:
        return False
    return bool(sp.minimal_polynomial(number).is_Symbol)
