"""A formula as papers print an example: real terms with rounded coefficients.

The formula is multiplied out into terms whose constants stay exact. Each constant is then run like any formula.
"""

from collections import defaultdict
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin import limits
from symruin.algebra.loops import outermost, unrolled
from symruin.algebra.names import name_of
from symruin.algebra.roots import RootFamily, defined_name
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.naming import unified
from symruin.formula.record import Record, refuse_equation
from symruin.numeric.bridge import Calculator, needed, parameters_in
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Unresolved
from symruin.parsing.text import shorten

# Numbers that agree to so many digits are taken to be equal.
_SPARE = 30
# A constant that shows no digit at this precision is taken to be 0.
_ZERO_BITS = 4000
_MOST_TERMS = 5_000


class _Shape(NamedTuple):
    """A factor times the exponential of a sum of rate * variable. Only the rates are constant."""

    factor: sp.Expr = sp.S.One
    rates: frozenset[tuple[sp.Expr, sp.Expr]] = frozenset()


Terms = dict[_Shape, sp.Expr]


def in_decimals(record: Record, digits: int) -> sp.Expr:
    """Return the expression with every definition written out, and every constant rounded."""
    record = unified(record)
    refuse_equation(record, "decimal form")
    names = parameters_in(record.expr, record.where)
    if names is None:
        raise UnsupportedError("a function in the formula has no definition, so it has no decimal form")
    families = (d for d in needed([record.expr], record.where) if isinstance(d, RootFamily))
    open_names = {name for d in families for name in parameters_in(d.member(1), record.where) or ()}
    open_names |= {name_of(s) for guard in record._guards for s in getattr(guard, "free_symbols", ())}
    if record._label is not None:
        open_names |= names - set(map(name_of, record._label.free_symbols))
    if open_names := open_names & names:
        raise ModelError(f"decimal needs a number for {', '.join(sorted(open_names))}: give values with subs()")
    writer = _Writer(record, digits)
    try:
        result = writer.real(record.expr)
    except RecursionError:
        raise UnsupportedError("a recurrence in the formula is too deep to write out") from None
    # SymPy may combine constants as it builds the result, so they are rounded last.
    return result.xreplace(writer.rounded(result))


class _Writer:
    def __init__(self, record: Record, digits: int) -> None:
        self.record, self.digits = record, digits
        self.where = {defined_name(d): d for d in record.where}
        self.mp = new_context(8 * (digits + 2 * _SPARE))
        self.tiny = self.mp.mpf(10) ** -_SPARE
        self._values: dict[sp.Expr, Any] = {}
        self._terms: dict[sp.Expr, Terms] = {}

    def rounded(self, expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        return {x: sp.Float(self.mp.nstr(self.mp.mpf(str(x)), self.digits), self.digits) for x in expr.atoms(sp.Float)}

    def is_constant(self, expr: sp.Basic) -> bool:
        return not parameters_in(expr, self.record.where)

    def value(self, constant: sp.Expr) -> Any:
        """Return a constant with digits to spare."""
        if constant not in self._values:
            self._values[constant] = self._value(constant)
        return self._values[constant]

    def _value(self, constant: sp.Expr) -> Any:
        mp, digits, parts = self.mp, self.digits + _SPARE + 5, (self.record.where, self.record._floors)
        if constant.is_Rational:
            return mp.mpf(constant.p) / constant.q
        calculator = Calculator(constant, *parts)
        try:
            if (ball := calculator.glance({})) is not None:
                if not ball.is_clear and not calculator.glance({}, _ZERO_BITS).is_clear:
                    return mp.zero
                return mp.convert(calculator.number({}, digits)[0])
        except Unresolved:
            pass
        # The constant is a limit, and one of 0 would show no digit.
        value = mp.convert(Calculator(constant + 1, *parts).number({}, digits + _SPARE)[0]) - 1
        return value if abs(value) > self.tiny else mp.zero

    def terms(self, expr: Any) -> Terms:
        """Return an expression multiplied out."""
        if expr not in self._terms:
            self._terms[expr] = self._multiplied_out(expr)
            if max(len(self._terms[expr]), len(self._terms) // 10) > _MOST_TERMS:
                raise UnsupportedError("written out, the formula has too many terms: truncate() it sooner")
        return self._terms[expr]

    def _multiplied_out(self, expr: Any) -> Terms:
        if self.is_constant(expr):
            return {_Shape(): expr}
        if (plain := self._opened(expr)) is not None:
            return self.terms(plain)
        if expr.is_Add:
            return _sum([pair for part in expr.args for pair in self.terms(part).items()])
        if expr.is_Mul:
            return reduce(_product, map(self.terms, expr.args))
        if isinstance(expr, sp.exp) and not any(shape.rates for shape in self.terms(expr.args[0])):
            rates = {shape.factor: rate for shape, rate in self.terms(expr.args[0]).items()}
            size = sp.exp(rates.pop(sp.S.One, 0))
            return {_Shape(sp.S.One, frozenset(rates.items())): size}
        if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh) and expr.args[0].is_polynomial():
            return self.terms(expr.rewrite(sp.exp, deep=False))
        if expr.is_Pow and expr.exp.is_Integer:
            base, n = self.terms(expr.base), expr.exp
            if len(base) == 1:
                return {_Shape(s.factor**n, frozenset((x, n * r) for x, r in s.rates)): a**n for s, a in base.items()}
            if 0 < n <= limits.MAX_EXPONENT:
                return reduce(_product, [base] * int(n))
        size, factor = self._whole(expr).as_coeff_Mul()
        return {_Shape(factor): sp.Rational(size)}

    def _opened(self, expr: Any) -> sp.Expr | None:
        """Return what a name, a sum or a settled case stands for, or None for anything else."""
        if (d := self.where.get(expr.func if isinstance(expr, AppliedUndef) else expr)) is not None:
            if isinstance(d, RootFamily):
                raise UnsupportedError(f"{expr} cannot be written out for a general index")
            return d.rhs.xreplace(dict(zip(d.lhs.args, expr.args, strict=True)))
        if isinstance(expr, sp.Piecewise) and self.is_constant(test := expr.args[0].cond):
            holds = test == sp.true or self.value(sp.Piecewise((1, test), (0, True), evaluate=False))
            return expr.args[0].expr if holds else sp.Piecewise(*expr.args[1:])
        if isinstance(expr, sp.Integral):
            raise UnsupportedError("an integral in the formula cannot be written out in decimals: use evaluate()")
        if not isinstance(expr, sp.Sum | sp.Product):
            return None
        term, (index, low, high) = outermost(expr)
        if not (low.is_Integer and high.is_Integer and high - low < _MOST_TERMS):
            raise UnsupportedError("a series in the formula cannot be written out in decimals: truncate() it first")
        return unrolled(expr, low, high, lambda k: term.subs(index, k))

    def _whole(self, expr: Any) -> Any:
        """Return a part that cannot be multiplied out, with decimals inside. Powers, orders and edges stay exact."""
        if expr.is_Atom:
            return expr
        if isinstance(expr, sp.Piecewise):
            return sp.Piecewise(*((self.real(value), self._test(test)) for value, test in expr.args))
        parts = (a if a.is_Rational else self.real(a) if isinstance(a, sp.Expr) else self._whole(a) for a in expr.args)
        return expr.func(*parts)

    def _test(self, test: Any) -> Any:
        if not needed([test], self.record.where):
            return test
        return self._whole(test) if test.is_Relational else test.func(*map(self._test, test.args))

    def real(self, expr: sp.Expr) -> sp.Expr:
        """Return an expression as a sum of damped cosines and sines."""
        below = [f for f in sp.Mul.make_args(expr) if f.is_Pow and f.exp.is_negative and not self.is_constant(f)]
        if below and expr.is_Mul:
            return self.real(sp.Mul(*(f for f in expr.args if f not in below))) * sp.Mul(*map(self.real, below))
        groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
        found = {shape: size for shape, size in self._merged(self.terms(expr)).items() if self.value(size)}
        for shape, size in found.items():
            value, rates = self.value(size), self._rates(shape)
            mirror = {x: rate.conjugate() for x, rate in rates.items()}
            twins = (a for s, a in found.items() if s.factor == shape.factor and self._same(self._rates(s), mirror))
            if abs(self.value(next(twins, sp.S.Zero)).conjugate() - value) > self.tiny * abs(value):
                raise UnsupportedError(f"{shorten(expr)} cannot be written in real terms: use evaluate()")
            exact = dict(shape.rates)
            decay = sp.Add(*(x * self._float(r.real, r, exact[x]) for x, r in rates.items()))
            turns = [(x, self._float(r.imag, r, exact[x] / sp.I)) for x, r in rates.items()]
            turns = [(x, turn) for x, turn in turns if turn != 0]
            if not turns:
                part = self._float(value.real, value, size if abs(size) == 1 else sp.nan)
            elif turns[0][1] > 0:
                angle = sp.Add(*(x * turn for x, turn in turns))
                part = self._float(2 * value.real, value) * sp.cos(angle)
                part -= self._float(2 * value.imag, value) * sp.sin(angle)
            else:
                continue
            groups[decay] += [shape.factor * each for each in sp.Add.make_args(part)]
        signs = {decay: -1 if all(p.as_coeff_Mul()[0] < 0 for p in parts) else 1 for decay, parts in groups.items()}
        return sp.Add(*(sp.Mul(sign, sp.exp(decay), sign * sp.Add(*groups[decay])) for decay, sign in signs.items()))

    def _float(self, part: Any, whole: Any, exact: sp.Expr = sp.nan) -> sp.Expr:
        if exact.is_Integer or abs(part) <= self.tiny * abs(whole):
            return exact if exact.is_Integer else sp.S.Zero
        return sp.Float(self.mp.nstr(part, self.digits + _SPARE), self.digits + _SPARE)

    def _rates(self, shape: _Shape) -> dict[sp.Expr, Any]:
        return {x: self.value(r) for x, r in sorted(shape.rates, key=sp.default_sort_key) if self.value(r)}

    def _same(self, first: dict[sp.Expr, Any], second: dict[sp.Expr, Any]) -> bool:
        return first.keys() == second.keys() and all(abs(r - second[x]) <= self.tiny * abs(r) for x, r in first.items())

    def _merged(self, terms: Terms) -> Terms:
        """Return the terms with one name for equal rates.

        Where roots coincide their coefficients have poles. Each exponential is therefore expanded about the first,
        and the coefficient of each power has a limit. The expansion ends at a power whose coefficients all vanish.
        """
        clusters: dict[_Shape, Terms] = {}
        for shape, size in terms.items():
            head = next((s for s in clusters if self._same(self._rates(s), self._rates(shape))), shape)
            clusters.setdefault(head, {})[shape] = size
        merged: list[tuple[_Shape, sp.Expr]] = []
        for head, members in clusters.items():
            shifts = {
                s: _sum([*((_Shape(x), r) for x, r in s.rates), *((_Shape(x), -r) for x, r in head.rates)])
                for s in members
            }
            powers = {s: {_Shape(s.factor, head.rates): size} for s, size in members.items()}
            for k in range(1, len(members) + 2):
                merged += [pair for each in powers.values() for pair in each.items()]
                powers = {s: _product(powers[s], {x: r / k for x, r in shifts[s].items()}) for s in members}
            if any(map(self.value, _sum([pair for each in powers.values() for pair in each.items()]).values())):
                raise UnsupportedError("roots of the formula coincide, and it cannot be written out: use evaluate()")
        return _sum(merged)


def _sum(pairs: list[tuple[_Shape, sp.Expr]]) -> Terms:
    sizes: dict[_Shape, list[sp.Expr]] = defaultdict(list)
    for shape, size in pairs:
        sizes[shape].append(size)
    return {shape: total for shape, parts in sizes.items() if (total := sp.Add(*parts)) != 0}


def _product(first: Terms, second: Terms) -> Terms:
    if len(first) * len(second) > 10 * _MOST_TERMS:
        raise UnsupportedError("written out, the formula has too many terms: truncate() it sooner")
    pairs = []
    for a, left in first.items():
        for b, right in second.items():
            rates = _sum([(_Shape(x), rate) for x, rate in (*a.rates, *b.rates)])
            pairs.append(
                (_Shape(a.factor * b.factor, frozenset((x.factor, r) for x, r in rates.items())), left * right)
            )
    return _sum(pairs)
