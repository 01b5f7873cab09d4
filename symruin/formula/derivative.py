"""Differentiate a formula through its definitions. The derivative of a name R in c is a new definition, R_c."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, ArgumentIndexError

from symruin.algebra.breaks import gaps_of
from symruin.algebra.loops import indices_in, outermost
from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import Definition, RootFamily, body, defined_name, parameters_of
from symruin.algebra.workspace import cases, equation
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.naming import atoms_of, called, every_part, unified, without_repeats
from symruin.formula.record import AnyRecord, Record, mapped, parts_of, refuse_equation
from symruin.formula.tidy import hides_a_parameter, tidied
from symruin.numeric.bridge import needed
from symruin.parsing.text import shorten
from symruin.symbols import LOOPS


def differentiated(record: AnyRecord, name: str, order: int) -> AnyRecord:
    """Return a derivative in the parameter of a given name. It holds away from kinks, and its conditions say so."""
    refuse_equation(record, "derivative")
    if not order:
        return record
    record = mapped(unified(record), lambda e: e.replace(sp.Derivative, lambda *a: sp.Derivative(*a).doit(deep=False)))
    symbol = next((s for s in record.free_symbols if name_of(s) == name), None)
    if symbol is None and name in map(name_of, atoms_of(parts_of(record))):
        raise ModelError(f"{name} is defined under the formula, or is an index, and is not a parameter of it")
    if symbol is not None and symbol.is_integer:
        raise ModelError(f"{name} is an integer, so the formula has no derivative in it")
    work, expr = _Differentiator(record, symbol or sp.Dummy()), record.expr
    try:
        for _ in range(order):
            expr = work.of(expr, _Along(work.parameter, True))
    except TypeError:  # SymPy's refusal to compare
        raise UnsupportedError("a case of the derivative rests on the sign of a number that is not real") from None
    conditions = (*record.conditions, *work.smooth)
    floors = tuple((index, floor + 2 * order * (index in work.series)) for index, floor in work.floors.items())
    where = needed([expr, *conditions], list(work.where.values()), floors)
    used = atoms_of([expr, *conditions, *map(body, where)])
    floors = tuple(pair for pair in floors if pair[0] in used)
    own: dict[str, Any] = {"_floors": floors, "_label": None, "_page": None}
    result = replace(record, expr=expr, where=tuple(where), conditions=conditions, steps=(), **own)
    return result if hides_a_parameter(result) else tidied(without_repeats(result))


@dataclass(frozen=True)
class _Along:
    """What moves: a symbol, unless a bound one hides it, and the definitions if it is the parameter."""

    symbol: sp.Symbol | None
    is_parameter: bool
    bound: tuple[sp.Symbol, ...] = ()

    def inside(self, *bound: sp.Symbol) -> "_Along":
        symbol = None if self.symbol in bound else self.symbol
        return _Along(symbol, self.is_parameter, tuple(dict.fromkeys((*self.bound, *bound))))


class _Differentiator:
    def __init__(self, record: Record, parameter: sp.Symbol) -> None:
        self.parameter, self.names = parameter, Names(every_part(record))
        self.where = {defined_name(d): d for d in record.where}
        self.floors = dict(record._floors)
        self.is_real = parameter.is_real and parameter not in record._analytic
        self.outer = set(map(name_of, (*record.free_symbols, *self.where)))
        # Tests that hold away from kinks, and expressions whose change may make the value jump.
        self.smooth: list[sp.Basic] = []
        self.jumps: list[sp.Basic] = []
        self.series: set[sp.Symbol] = set()
        self._partials: dict[tuple[Any, int | None], Any] = {}
        self._jumping: set[tuple[Any, int | None]] = set()
        self._moving: dict[Any, bool] = {}

    def moves(self, expr: sp.Basic, along: _Along) -> bool:
        free = expr.free_symbols
        if along.symbol in free or not along.is_parameter:
            return along.symbol in free
        names = (free - set(along.bound)) | {call.func for call in expr.atoms(AppliedUndef)}
        return any(self._depends(name) for name in names if name in self.where)

    def _depends(self, name: Any) -> bool:
        if name not in self._moving:
            reached = [self.where[name], *needed([body(self.where[name])], list(self.where.values()))]
            self._moving[name] = any(self.parameter in parameters_of(d) for d in reached)
        return self._moving[name]

    def of(self, expr: Any, along: _Along) -> sp.Expr:
        """Return the derivative of an expression."""
        if not self.moves(expr, along):
            return sp.S.Zero
        if expr.is_Symbol:
            return sp.S.One if expr == along.symbol else self._partial(expr, None)()
        if expr.is_Add:
            return sp.Add(*(self.of(term, along) for term in expr.args))
        if expr.is_Mul:
            parts = expr.args
            return sp.Add(*(sp.Mul(*parts[:k], self.of(f, along), *parts[k + 1 :]) for k, f in enumerate(parts)))
        for kind, rule in _RULES:
            if isinstance(expr, kind):
                return rule(self, expr, along)
        raise _no_rule(expr)

    def _power(self, expr: sp.Pow, along: _Along) -> sp.Expr:
        base, power = expr.args
        slope, growth = self.of(base, along), self.of(power, along)
        may_vanish = not along.is_parameter or (
            base.is_Add and any(not s.is_integer for s in base.free_symbols & set(along.bound))
        )
        if may_vanish and power.is_integer and not power.is_number:
            # An argument, or a distance to the end of an integral, may be exactly 0: no limit mends 0 times 0**-1.
            inner = slope * base ** (power - 1 + sp.KroneckerDelta(power, 0))
        else:
            inner = expr * (slope / base) if base.is_Mul and not power.is_number else slope * base ** (power - 1)
        return (power * inner if slope != 0 else 0) + (expr * sp.log(base) * growth if growth != 0 else sp.S.Zero)

    def _function(self, call: Any, along: _Along) -> sp.Expr:
        if call.func in self.where:
            return self._defined(call, along)
        total = sp.S.Zero
        for place, argument in enumerate(call.args, 1):
            if not self.moves(argument, along):
                continue
            if not isinstance(argument, sp.Expr):
                raise _no_rule(call)
            if (slope := self.of(argument, along)) != 0:
                try:
                    outer = call.fdiff(place)
                except ArgumentIndexError:
                    raise _no_rule(call) from None
                unknown = outer.atoms(sp.Derivative, sp.meijerg, sp.DiracDelta) - call.atoms(sp.Derivative)
                if unknown and not isinstance(call, AppliedUndef):
                    raise _no_rule(call)
                total += outer * slope
        return total

    def _abstract(self, expr: sp.Expr, along: _Along) -> sp.Expr:
        """Leave to SymPy the derivatives of a function that has no definition."""
        if any(call.func in self.where for call in expr.atoms(AppliedUndef)):
            raise _no_rule(expr)
        return sp.Add(*(expr.diff(s) * self.of(s, along) for s in expr.free_symbols if self.moves(s, along)))

    def _real_part(self, expr: sp.Expr, along: _Along) -> sp.Expr:
        if not (along.is_parameter and self.is_real):
            raise _no_rule(expr)
        return expr.func(self.of(expr.args[0], along))

    # Definitions

    def _defined(self, call: Any, along: _Along) -> sp.Expr:
        slopes: dict[int | None, sp.Expr] = {k: self.of(argument, along) for k, argument in enumerate(call.args)}
        slopes[None] = sp.S(int(along.is_parameter and self._depends(call.func)))
        total = sp.S.Zero
        for place, slope in slopes.items():
            if slope != 0:
                total += slope * self._partial(call.func, place)(*call.args)
                self.jumps += [sp.Tuple(*call.args)] * ((call.func, place) in self._jumping)
        return total

    def _partial(self, name: Any, place: int | None) -> Callable[..., sp.Expr]:
        """Return the derivative of a defined name in one of its arguments, or else in the parameter."""
        key, d = (name, place), self.where[name]
        if key in self._partials:
            return self._partials[key]
        arguments = self._arguments(d)
        if place is not None and (isinstance(d, RootFamily) or arguments[place].is_integer):
            raise UnsupportedError(f"{name} has no derivative in its index")
        symbol = self.parameter if place is None else arguments[place]
        text = self.names.fresh(f"{name.name}_{symbol.name}")
        left = sp.Function(text)(*arguments) if arguments else sp.Symbol(text)
        self._partials[key] = left.func if arguments else lambda: left
        outer, self.jumps = self.jumps, []
        if isinstance(d, RootFamily):
            value = self._root(d, d.member(*arguments or [1]))
        else:
            along = _Along(symbol, True).inside(*arguments) if place is None else _Along(symbol, False, arguments)
            value = self._guarded(d.rhs, along, arguments)
        if self.jumps:
            self._jumping.add(key)
        self.jumps = outer
        self.where[left.func if arguments else left] = equation(left, value)
        if value.is_number or (value.is_Atom and not arguments):
            self._partials[key] = lambda *_: value
        return self._partials[key]

    def _arguments(self, d: Definition) -> tuple[sp.Symbol, ...]:
        if not isinstance(d, RootFamily):
            return tuple(d.lhs.args)
        if isinstance(d.name, sp.Symbol):
            return ()
        is_taken = "i" in self.outer or "i" in map(name_of, d.polynomial.atoms(sp.Symbol))
        return (self.names.index("i") if is_taken else sp.Symbol("i", integer=True),)

    def _root(self, family: RootFamily, root: sp.Expr) -> sp.Expr:
        """Return -P_c/P_z at a root of P. At a multiple root that is 0/0, and evaluation takes the limit."""
        z = family.variable
        above = self._guarded(family.polynomial, _Along(self.parameter, True).inside(z), (z,))
        below = self._guarded(family.polynomial, _Along(z, False, (z,)), (z,))
        return self._at(-sp.factor_terms(above) / below if family.start is None else -above / below, z, root)

    def _at(self, expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
        """Return the expression at a value of a bound symbol. A series whose floor changes gets a new index."""
        bound = indices_in(expr)
        if bound & value.free_symbols:
            raise UnsupportedError(f"{shorten(value)} holds the name of an index: rename one of them")
        floored = sorted((s for s in bound if s in self.floors and self.floors[s].has(symbol)), key=str)
        new = {index: called(index, self.names.fresh(index.name)) for index in floored}
        self.floors |= {new[index]: self.floors[index].xreplace({**new, symbol: value}) for index in new}
        self.series |= set(new.values())
        return expr.xreplace(new).subs(symbol, value) if symbol in bound else expr.xreplace({**new, symbol: value})

    # Kinks

    def _guarded(self, expr: sp.Expr, along: _Along, bound: tuple[sp.Symbol, ...]) -> sp.Expr:
        """Return a derivative that has no value at those kinks that depend on some bound symbols."""
        outer, self.smooth = self.smooth, []
        value = self.of(expr, along)
        inner, rest = sp.sift(self.smooth, lambda test: bool(test.free_symbols & set(bound)), binary=True)
        self.smooth = outer + rest
        return cases((value, sp.And(*inner))) if inner else value

    def _edges(self, part: sp.Basic, along: _Along, jumps: bool) -> None:
        """Record the places where a part changes case as the symbol moves."""
        is_stair = isinstance(part, sp.floor | sp.ceiling)
        gaps = [part.args[0] - part.args[1]] if isinstance(part, sp.KroneckerDelta) else gaps_of(part)
        for gap in part.args if is_stair else gaps:
            # A gap that moves only in steps has their kinks, and none of its own.
            if self.of(gap, along) != 0:
                gap = gap - sp.floor(gap) if is_stair else gap
                self.smooth.append(sp.Ne(gap, 0))
                self.jumps += [gap] * jumps

    def _step(self, expr: sp.Expr, along: _Along) -> sp.Expr:
        self._edges(expr, along, True)
        return sp.S.Zero

    def _remainder(self, expr: sp.Mod, along: _Along) -> sp.Expr:
        top, bottom = expr.args
        return self.of(top - bottom * sp.floor(top / bottom), along)

    def _extreme(self, expr: sp.Expr, along: _Along) -> sp.Expr:
        self._edges(expr, along, False)
        options = (expr.args[0], -expr.args[0]) if isinstance(expr, sp.Abs) else expr.args
        beats = sp.Le if isinstance(expr, sp.Min) else sp.Ge
        tests = (sp.And(*(beats(a, b) for b in options[k + 1 :])) for k, a in enumerate(options))
        return sp.Piecewise(*((self.of(a, along), test) for a, test in zip(options, tests, strict=True)))

    def _cases(self, expr: sp.Piecewise, along: _Along) -> sp.Expr:
        for _, test in expr.args:
            if not all(isinstance(part, sp.Rel) or not self.moves(part, along) for part in _clauses(test)):
                raise _no_rule(test)
            for relation in _clauses(test):
                self._edges(relation, along, True)
        pairs = [(self._guarded(value, along, along.bound), test) for value, test in expr.args]
        return sp.S.Zero if pairs[-1][1] == sp.true and all(value == 0 for value, _ in pairs) else cases(*pairs)

    # Sums, products and integrals

    def _repeated(self, expr: Any, along: _Along) -> sp.Expr:
        term, limit = outermost(expr)
        if len(limit) != 3:
            raise _no_rule(expr)
        index, *ends = limit
        within, known = along.inside(index), len(self.jumps)
        slope = self._guarded(term, within, (index,))
        if isinstance(expr, sp.Integral):
            if any(jump.has(index) for jump in self.jumps[known:]):
                raise UnsupportedError("the integrand has cases whose edge moves: split the integral there")
            low, high = (self._end(term, index, end, along) for end in ends)
            return self._over(sp.Integral, slope, limit, within) + high - low
        if any(self.of(end, along) != 0 for end in ends):
            raise UnsupportedError(f"{shorten(expr)} has no derivative in its number of terms")
        if isinstance(expr, sp.Sum):
            self.series.add(index)
            return self._over(sp.Sum, slope, limit, within)
        return expr * self._over(sp.Sum, _ratio(slope, term), limit, within)

    def _end(self, term: sp.Expr, variable: sp.Symbol, end: sp.Expr, along: _Along) -> sp.Expr:
        """Return the term that a moving end of an integral adds."""
        if (speed := self.of(end, along)) == 0:
            return sp.S.Zero
        # The integrand must be continuous at the end, and its derivative there shows where it may not be.
        smooth, jumps, self.smooth, self.jumps = self.smooth, self.jumps, [], []
        if sp.Tuple(term, *map(body, needed([term], list(self.where.values())))).has(*_JUMPS):
            self.of(term, _Along(variable, False, (*along.bound, variable)))
        gaps, self.smooth, self.jumps = self.jumps, smooth, jumps
        known = {*along.bound, variable, *term.free_symbols}
        gaps = [gap.xreplace({variable: end}) if gap.free_symbols <= known else sp.S.Zero for gap in gaps]
        poles = (p for p in term.atoms(sp.Pow) if p.base.has(variable) and not _never_negative(p.exp, term))
        value = self._at(term, variable, end)
        singular = value.has(sp.nan, sp.zoo, sp.AccumBounds) or any(
            p.base.xreplace({variable: end}) == 0 for p in poles
        )
        if singular or any(isinstance(gap, sp.Tuple) or gap == 0 for gap in gaps):
            raise UnsupportedError(f"the integrand may not be continuous at its moving end, {shorten(end)}")
        self.smooth += [sp.Ne(gap, 0) for gap in gaps]
        return speed * value

    def _over(self, kind: Any, term: sp.Expr, limit: Any, within: _Along) -> sp.Expr:
        """Return a sum or an integral. SymPy would pull the cases out of an inner one, so that gets a name."""

        def named(part: sp.Basic) -> Any:
            if not part.has(sp.Piecewise) or not part.has(*LOOPS):
                return part
            if not isinstance(part, LOOPS):
                return part.func(*map(named, part.args))
            floors = sp.Tuple(*(self.floors.get(s, 0) for s in part.atoms(sp.Symbol)))
            arguments = [s for s in within.bound if s in part.free_symbols or floors.has(s)]
            left = self.names.function("S")(*arguments) if arguments else self.names.symbol("S")
            self.where[left.func if arguments else left] = equation(left, part)
            return left

        return kind(named(term), limit) if term != 0 else sp.S.Zero


def _never_negative(power: sp.Expr, term: sp.Expr) -> bool:
    """Say whether a power is 0 or above throughout the sums of a term that it stands in."""
    starts = {(i, low) for part in term.atoms(sp.Sum) for i, low, high in part.limits if power.has(i) and high == sp.oo}
    if len(starts) != 1:
        return bool(power.is_nonnegative)
    ((index, low),) = starts
    first = (power.xreplace({index: low + k}) for k in range(4))
    later = power.xreplace({index: low + 4 + sp.Dummy(integer=True, nonnegative=True)})
    return all(each.is_nonnegative for each in (*first, later))


def _clauses(test: sp.Basic) -> list[sp.Basic]:
    if isinstance(test, sp.logic.boolalg.BooleanFunction):
        return [clause for part in test.args for clause in _clauses(part)]
    return [test]


def _ratio(slope: sp.Expr, term: sp.Expr) -> sp.Expr:
    """Return the logarithmic derivative of a factor, case by case."""
    if slope == 0:
        return slope
    both = isinstance(slope, sp.Piecewise) and isinstance(term, sp.Piecewise)
    if both and [test for _, test in slope.args] == [test for _, test in term.args]:
        return cases(*((_ratio(a, b), test) for (a, test), (b, _) in zip(slope.args, term.args, strict=True)))
    return sp.Add(*(part / term for part in sp.Add.make_args(slope)))


def _no_rule(expr: sp.Basic) -> UnsupportedError:
    return UnsupportedError(f"no derivative of {shorten(expr)} is known in this parameter: rewrite that part")


_STEPS = (sp.floor, sp.ceiling, sp.sign, sp.Heaviside, sp.KroneckerDelta)
_JUMPS = (*_STEPS, sp.Mod, sp.Piecewise)
_RULES: tuple[tuple[Any, Callable[..., sp.Expr]], ...] = (
    (sp.Pow, _Differentiator._power),
    (sp.Piecewise, _Differentiator._cases),
    (LOOPS, _Differentiator._repeated),
    (_STEPS, _Differentiator._step),
    (sp.Mod, _Differentiator._remainder),
    ((sp.Abs, sp.Min, sp.Max), _Differentiator._extreme),
    ((sp.re, sp.im, sp.conjugate), _Differentiator._real_part),
    ((sp.Derivative, sp.Subs), _Differentiator._abstract),
    (sp.Function, _Differentiator._function),
)
