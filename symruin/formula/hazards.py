"""Where SymPy's automatic rules cannot be trusted with a substitution.

It turns 0/x into 0 without asking whether x is 0 too, and it settles a comparison of two numbers in floating point.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import body, defined_name
from symruin.errors import SymruinError
from symruin.formula.record import Record
from symruin.limits import MAX_EXPONENT
from symruin.numeric.bridge import Calculator, needed, parameters_in
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.work import Unresolved
from symruin.parsing.choices import choices, is_transcendental

Values = Mapping[sp.Symbol, sp.Expr]
# SymPy writes these out at a whole first argument.
_COUNTING: tuple[Any, ...] = (sp.gamma, sp.factorial, sp.binomial, sp.rf, sp.ff, sp.uppergamma, sp.lowergamma, sp.zeta)
_COUNTING += (sp.loggamma, sp.legendre, sp.assoc_laguerre, sp.expint)


def pins(record: Record) -> dict[sp.Symbol, sp.Expr]:
    """Return the symbols that a definition sets to a number."""
    equations = (d for d in record.where if isinstance(d, sp.Equality))
    return {d.lhs: d.rhs for d in equations if d.lhs.is_Symbol and d.rhs.is_number}


def is_hazardous(record: Record, values: Values) -> bool:
    """Say whether putting in the values could hide a division by zero, or misjudge a sign."""
    numbers = {name_of(symbol): value for symbol, value in values.items() if not value.free_symbols}
    parts = sp.Tuple(record.expr, *map(body, record.where))
    # SymPy takes the sign of each constant inside a choice, even one that stays open.
    inner = {
        part for choice in _choices(parts) for part in choice.atoms(sp.Add, sp.Function) if is_transcendental(part)
    }
    signs = (sp.sign(part, evaluate=False) for part in inner if isinstance(part, sp.Expr))
    for part in (*_hazards(parts), *_choices(parts), *signs):
        closed = _is_closed(record, part, numbers) and not _is_plain(part, values)
        if closed and not _agrees(record, part, values, numbers):
            return True
    changed = {*values, *pins(record)}
    for product in parts.atoms(sp.Mul):
        if any(factor.has(*values) and _image(factor, values) == 0 for factor in product.args):
            for part in _hazards(sp.Tuple(product, *map(body, needed([product], record.where)))):
                moved = part.is_Pow and _reach(record, part.base).has(*changed)
                if moved and not _is_nonzero(_written(record, part.base, values), record):
                    return True
    return False


def vanishing_symbols(record: Record, values: Values) -> set[sp.Symbol]:
    """Return the symbols that are in a part which the values may turn into 0."""
    parts = sp.Tuple(record.expr, *map(body, record.where)).atoms(sp.Symbol, sp.Add, sp.Function)
    images = ((part, _image(part, values)) for part in parts if isinstance(part, sp.Expr) and part.has(*values))
    zeros = [part for part, image in images if image.is_number and not _is_nonzero(image, record)]
    return {symbol for part in zeros for symbol in part.free_symbols} & set(values)


def costly_symbols(record: Record, values: Values) -> set[sp.Symbol]:
    """Return the symbols whose values would have SymPy compute a huge power or factorial exactly."""
    found = set()
    for part in sp.Tuple(record.expr, *map(body, record.where)).atoms(sp.Pow, *_COUNTING):
        for size in part.args[1:] if part.is_Pow else part.args[: 1 + isinstance(part, sp.rf | sp.ff | sp.binomial)]:
            image = _image(size, values) if size.is_rational_function() else size
            if image.is_Rational and abs(image) > MAX_EXPONENT:
                found |= size.free_symbols
    return found & set(values)


def _choices(expr: sp.Basic) -> set[sp.Basic]:
    """Return the parts whose form depends on a sign, with the roots of numbers that may be close to 0."""
    roots = (p for p in expr.atoms(sp.Pow) if not p.exp.is_integer and is_transcendental(p.base))
    return choices(expr) | {p for p in roots if not _is_positive(p.base)}


def _hazards(expr: sp.Basic) -> Iterator[sp.Basic]:
    for part in expr.atoms(sp.Pow, sp.Function, sp.Min, sp.Max, sp.core.relational.Relational):
        if not (part.exp.is_nonnegative if part.is_Pow else isinstance(part, sp.exp | sp.Piecewise | AppliedUndef)):
            yield part


def _image(expr: sp.Basic, values: Values) -> sp.Basic:
    try:
        return expr.xreplace(values)
    except (TypeError, ValueError):  # a comparison that SymPy cannot make
        return sp.nan


def _reach(record: Record, expr: sp.Basic) -> sp.Tuple:
    return sp.Tuple(expr, *map(body, needed([expr], record.where)))


def _is_closed(record: Record, part: sp.Basic, numbers: Mapping[str, sp.Expr]) -> bool:
    """Say whether a part becomes a number that is cheap to compute."""
    names = parameters_in(part, record.where)
    if not names or not names <= numbers.keys():
        return False
    reach = _reach(record, part)
    return not reach.has(sp.Integral, sp.oo, *pins(record))


def _is_plain(part: sp.Basic, values: Values) -> bool:
    if part.is_Pow:
        return (base := _image(part.base, values)).is_Rational or (base.is_number and _is_positive(base))
    return all(_image(each, values).is_Rational for each in part.args)


def _agrees(record: Record, part: sp.Basic, values: Values, numbers: Mapping[str, sp.Expr]) -> bool:
    """Say whether a part has a clear value, and SymPy finds the same."""
    balls, image = [], _image(part, values)
    for form in (part, image):
        form = form if isinstance(form, sp.Expr) else sp.Piecewise((1, form), (0, True), evaluate=False)
        try:
            balls.append(Calculator(form, record.where, record._floors).glance(numbers))
        except (Unresolved, SymruinError):
            return False
    if not all(isinstance(ball, Ball) for ball in balls) or (balls[0] - balls[1]).is_clear:
        return False
    # Two balls with no digit agree on anything. That is harmless only where SymPy has had nothing to choose.
    untouched = part not in _choices(part) and (image.is_Rational or image.func == part.func)
    return bool(balls[0].is_clear or balls[0].is_zero or untouched)


def _written(record: Record, expr: sp.Expr, values: Values) -> sp.Basic:
    """Return an expression with its named constants written out, and the values put in."""
    for definition in reversed(record.where):
        if isinstance(definition, sp.Equality) and definition.lhs.is_Symbol and definition.lhs not in pins(record):
            expr = expr.xreplace({definition.lhs: definition.rhs})
    return _image(expr, {**pins(record), **values})


def _is_positive(expr: sp.Basic) -> bool:
    """Say whether an expression is positive by its form alone."""
    if expr.is_Atom:
        return bool(expr.is_positive)
    if expr.is_Pow or isinstance(expr, sp.exp):
        base, power = expr.as_base_exp()
        return _is_positive(base) and bool(power.is_real)
    return (expr.is_Add or expr.is_Mul) and all(map(_is_positive, expr.args))


def _is_nonzero(expr: sp.Basic, record: Record) -> bool:
    """Say whether an expression is certainly not 0 for all values of the parameters that are left in it."""
    if expr.has(sp.nan, sp.zoo, *map(defined_name, record.where)):
        return False
    if expr.is_Mul or expr.is_Pow:
        return all(_is_nonzero(part, record) for part in (expr.args if expr.is_Mul else expr.args[:1]))
    if isinstance(expr, sp.exp | sp.gamma | sp.factorial) or expr.is_Symbol or expr is sp.I or _is_positive(expr):
        return True
    rational = all(part.exp.is_Integer for part in expr.atoms(sp.Pow)) and not expr.atoms(sp.Function)
    return (rational and sp.together(expr).as_numer_denom()[0].expand() != 0) or _is_positive(
        expr.xreplace({x: sp.Dummy(positive=True) for x in expr.free_symbols if x.is_nonnegative})
    )


def hides_a_choice(record: Record) -> bool:
    """Say whether writing out the definitions and sums could hand SymPy the sign of a transcendental constant."""
    parameters = replace(record, conditions=()).free_symbols
    for choice in set().union(*map(choices, (record.expr, *map(body, record.where)))):
        is_written_out = choice.has(AppliedUndef, sp.Sum, sp.Product) or not choice.free_symbols <= parameters
        if is_written_out and any(map(is_transcendental, (choice, *map(body, needed([choice], record.where))))):
            return True
    return False
